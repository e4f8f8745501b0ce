# Without CMake: make run PYTHON=/path/to/the/python/that/has/oneshot_fast
PYTHON ?= python3

power: power.c
	$(CC) -O2 -Wall -pthread $< -o $@ $(shell $(PYTHON) -m oneshot_fast config --cflags --libs) -lm

.PHONY: run
run: power
	./power $(ARGUMENTS)
