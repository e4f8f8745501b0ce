# make run PYTHON=/path/to/the/python/that/has/oneshot_fast
PYTHON ?= python3
config = $(shell $(PYTHON) -c "import sysconfig; print(sysconfig.get_config_var('$(1)') or '')")

INCLUDES = -isystem $(call config,INCLUDEPY) -I.
# LIBPL, LIBS and LINKFORSHARED matter where libpython is a static library.
LIBRARIES = -L$(call config,LIBDIR) -L$(call config,LIBPL) -Wl,-rpath,$(call config,LIBDIR) \
	-lpython$(call config,LDVERSION) $(call config,LIBS) $(call config,LINKFORSHARED) -lm

power: power.c
	$(CC) -O2 -Wall -pthread $(INCLUDES) $< -o $@ $(LIBRARIES)

# An embedded interpreter finds a virtual environment through the first python3 on the PATH.
.PHONY: run
run: power
	PATH="$(shell $(PYTHON) -c "import os, sys; print(os.path.dirname(sys.executable))"):$$PATH" \
		./power $(ARGUMENTS)
