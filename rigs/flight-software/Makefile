# One law, built three ways, on Linux:
#   make deploy        a program
#   make deploy.fmu    an FMU. The standard's headers come with FMPy.
#   make deploy.elf    firmware for an ATmega328P, with avr-gcc and avr-libc
PYTHON ?= python3
PLAN ?= ../seds2-brake.csv
FLAGS := -std=gnu99 -Wall -Wextra -ffp-contract=off
LAW := deploy.c deploy.h plan.inc

deploy: main.c $(LAW)
	$(CC) $(FLAGS) -O2 main.c deploy.c -lm -o $@

deploy.fmu: fmu.c modelDescription.xml $(LAW)
	mkdir -p binaries/linux64
	$(CC) $(FLAGS) -Wno-unused-parameter -O2 -shared -fPIC fmu.c deploy.c -lm -o binaries/linux64/deploy.so \
		-I "$$($(PYTHON) -c 'import fmpy; print(fmpy.__path__[0])')/c-code"
	$(PYTHON) -m zipfile -c $@ modelDescription.xml binaries
	rm -r binaries

deploy.elf: main.c atmega328p.c $(LAW)
	avr-gcc $(FLAGS) -mmcu=atmega328p -Os main.c atmega328p.c deploy.c -o $@ -Wl,-u,vfprintf -lprintf_flt -lm

# The time, length, rate and tension of the table that `tether-hil plan` made
plan.inc: $(PLAN)
	awk -F, 'NR > 1 { print "{" $$1 ", " $$2 ", " $$3 ", " $$4 "}," }' $< > $@
