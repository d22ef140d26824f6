# The C core alone: its tests and its benchmark. Run from the top, as `make -f csrc/Makefile`.
OUT ?= build
CFLAGS ?= -O3 -g
WARNINGS = -Wall -Wextra -Wshadow -Werror
ALL_FLAGS = -std=c11 -ffp-contract=fast -fno-math-errno -pthread -Icsrc $(WARNINGS) $(CFLAGS)
HEADERS = $(wildcard csrc/*.h csrc/vector/*.h tests/c/*.h)
OBJECTS = $(patsubst csrc/%.c,$(OUT)/objects/%.o,$(wildcard csrc/*.c))

test: $(OUT)/test_core
	$(RUNNER) $(OUT)/test_core $(ONLY)

$(OUT)/test_core: tests/c/test_core.c $(OBJECTS)
	$(CC) $(ALL_FLAGS) $^ -lm -o $@

$(OUT)/bench_kernels: benchmarks/kernels.c $(OBJECTS)
	$(CC) $(ALL_FLAGS) $^ -lm -o $@

$(OUT)/objects/%.o: csrc/%.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(ALL_FLAGS) -c $< -o $@

.PHONY: test
