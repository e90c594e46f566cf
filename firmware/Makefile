# make                                    one lead from an MCP3208, as words
# make CONVERTER=internal                 one lead from A0, for an AD8232 module
# make PROTOCOL=frames                    three leads at 1 kHz
# make flash PORT=/dev/ttyUSB0 ...        build as above, and upload
# make test                               run the images in simavr, into the real daemon

CONVERTER ?= mcp3208
PROTOCOL ?= words
ifeq ($(CONVERTER)-$(PROTOCOL),mcp3208-frames)
LEADS ?= 3
RATE ?= 1000
endif
LEADS ?= 1
RATE ?= 500
BAUD ?= 115200

PORT ?= /dev/ttyACM0
# A Nano with the old boot loader needs 57600.
UPLOAD_BAUD ?= 115200

ifeq ($(wildcard src/converter_$(CONVERTER).c),)
$(error CONVERTER must be mcp3208 or internal)
endif
ifeq ($(wildcard src/protocol_$(PROTOCOL).c),)
$(error PROTOCOL must be words or frames)
endif

BUILD ?= build
IMAGE := $(BUILD)/$(CONVERTER)-$(PROTOCOL)-$(LEADS)x$(RATE)-$(BAUD)
SOURCES := $(addprefix src/,main.c sampler.c uart.c converter_$(CONVERTER).c protocol_$(PROTOCOL).c)
WARNINGS := -Wall -Wextra -Wshadow -Werror
AVR_FLAGS := -mmcu=atmega328p -std=gnu11 -O2 -flto $(WARNINGS) -DF_CPU=16000000UL \
	-DPROTOCOL_$(PROTOCOL) -DLEADS=$(LEADS) -DRATE=$(RATE) -DBAUD=$(BAUD)UL
SIMAVR_FLAGS ?= -isystem /usr/include/simavr
SIMAVR_LIBS ?= -lsimavr -lelf

HAS_AVR = echo | avr-gcc -mmcu=atmega328p -include avr/io.h -E - >/dev/null 2>&1
HAS_SIMAVR = echo 'int main(void) {}' | $(CC) $(SIMAVR_FLAGS) -include sim_elf.h -x c - $(SIMAVR_LIBS) -o /dev/null 2>/dev/null

.PHONY: all flash test clean avr-tools test-tools
.DELETE_ON_ERROR:

all: $(IMAGE).hex

flash: $(IMAGE).hex
	@command -v avrdude >/dev/null || { echo "Flashing needs avrdude. On Debian: sudo apt install avrdude" >&2; exit 1; }
	avrdude -p atmega328p -c arduino -P $(PORT) -b $(UPLOAD_BAUD) -D -U flash:w:$<:i

# The tests build the images that they run.
test: test-tools
	@$(MAKE) --no-print-directory -C .. dev-env
	cd .. && .venv/bin/python -m pytest firmware/tests $(ARGS)

clean:
	rm -rf $(BUILD)

$(IMAGE).elf: $(SOURCES) $(wildcard src/*.h) Makefile | avr-tools
	@mkdir -p $(BUILD)
	avr-gcc $(AVR_FLAGS) $(SOURCES) -o $@

$(IMAGE).hex: $(IMAGE).elf
	avr-objcopy -O ihex -j .text -j .data $< $@
	@avr-size $<

$(BUILD)/bench: tests/bench.c Makefile | test-tools
	@mkdir -p $(BUILD)
	$(CC) -std=gnu11 -O2 $(WARNINGS) -Wno-unused-parameter $(SIMAVR_FLAGS) $< $(SIMAVR_LIBS) -o $@

avr-tools:
	@$(HAS_AVR) || { echo "The firmware needs the AVR tools. On Debian: sudo apt install gcc-avr avr-libc" >&2; exit 1; }

test-tools:
	@$(HAS_AVR) && $(HAS_SIMAVR) || { echo "The firmware's test needs the AVR tools and simavr." \
		"On Debian: sudo apt install gcc gcc-avr avr-libc libsimavr-dev libelf-dev" >&2; exit 1; }
