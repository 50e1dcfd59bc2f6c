# The peers that are written in C. scripts/bench runs this.
OUT ?= ../../target/bench/peers
CFLAGS = -std=gnu11 -O3 -march=native -fopenmp-simd -Wall -Wextra -Werror
CHOLMOD = -isystem /usr/include/suitesparse -lcholmod
PETSC = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags --libs PETSc mpi))
OPENBLAS = $(shell pkg-config --cflags --libs openblas)

all: $(addprefix $(OUT)/,cholmod factor_cg boomeramg condensation product)

$(OUT)/cholmod $(OUT)/factor_cg $(OUT)/condensation: cholesky.c
$(OUT)/factor_cg $(OUT)/boomeramg: guess.c
$(OUT)/condensation: part.c border.c
$(OUT)/cholmod $(OUT)/factor_cg: PEER = $(CHOLMOD)
$(OUT)/condensation: PEER = $(CHOLMOD) -fopenmp
$(OUT)/boomeramg: PEER = $(PETSC)

$(OUT)/%: %.c case.c $(wildcard *.h) Makefile
	mkdir -p $(OUT)
	$(CC) $(CFLAGS) -o $@ $(filter %.c,$^) $(PEER) $(OPENBLAS) -lm

.PHONY: all
