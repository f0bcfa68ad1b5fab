# One circuit and one report for each vector in this folder. Safe under `make -j`.
QSPC ?= qspc
CIRCUITS := $(patsubst %.npy,%.qasm,$(wildcard *.npy))

.PHONY: all check clean
all: $(CIRCUITS)

# qspc writes a whole file or none, so a failed or interrupted compile leaves nothing that looks up to date.
%.qasm: %.npy qspc.toml
	$(QSPC) compile $< -o $@ --report $*.json $(QSPCFLAGS)

# A limit for one circuit, tighter than that of qspc.toml.
ghz.qasm: override QSPCFLAGS += --fail-above-2q 4

check: $(CIRCUITS:.qasm=.check)

%.check: %.qasm %.npy
	$(QSPC) verify $^

clean:
	rm -f $(CIRCUITS) $(CIRCUITS:.qasm=.json)
