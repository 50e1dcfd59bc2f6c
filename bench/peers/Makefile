# The peers that are written in C. scripts/bench runs this with OUT set.
OUT ?= ../../target/bench/peers
CFLAGS = -std=gnu11 -O3 -march=native -fopenmp-simd -Wall -Wextra -Werror
CHOLMOD = -isystem /usr/include/suitesparse -lcholmod
PETSC = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags --libs PETSc mpi))
OPENBLAS = $(shell pkg-config --cflags --libs openblas)

all: $(OUT)/cholmod $(OUT)/factor_cg $(OUT)/boomeramg $(OUT)/product

$(OUT)/cholmod $(OUT)/factor_cg: cholesky.c cholesky.h
$(OUT)/cholmod $(OUT)/factor_cg: PEER = $(CHOLMOD)
$(OUT)/boomeramg: PEER = $(PETSC)
$(OUT)/product: PEER = $(OPENBLAS)

$(OUT)/%: %.c case.c case.h Makefile
	mkdir -p $(OUT)
	$(CC) $(CFLAGS) -o $@ $(filter %.c,$^) $(PEER) -lm

.PHONY: all
