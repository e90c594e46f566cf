/* Runs a firmware image on a simulated ATmega328P, with an MCP3208, a button and lead-off wires around it.
 *
 *     bench IMAGE.elf STIMULUS RATE REPORT.json > PORT
 *
 * STIMULUS holds four 16-bit numbers for each sampling period: three converter inputs in counts, and the wires. It is
 * played by the simulated clock, so firmware that samples at the wrong moment reads the wrong value.
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <avr_adc.h>
#include <avr_extint.h>
#include <avr_ioport.h>
#include <avr_spi.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#define CPU_HZ 16000000
#define MV_PER_COUNT 3 /* with AREF at 1023 times this, simavr's converter gives back the count exactly */

/* Addresses in data space, from the data sheet's register summary. */
enum { DDRB = 0x24, PORTB = 0x25, PORTD = 0x2B, SPCR = 0x4C, SPSR = 0x4D, SPDR = 0x4E, ADCSRA = 0x7A, ADMUX = 0x7C };
enum { TIMSK1 = 0x6F, UCSR0A = 0xC0, UCSR0C = 0xC2, UBRR0L = 0xC4, UBRR0H = 0xC5 };

/* The stimulus's wires. Bits 2 to 7 are the levels of D2 to D7. */
enum { BUTTON_CLOSED = 1, BUTTON_SPIKE = 2, LEAD_OFF_WIRES = 0xFC };

struct row {
    uint16_t input[3], wires;
};

static avr_t *avr;
static FILE *stimulus;
static struct row row;
static avr_cycle_count_t period;
static bool playing, finished;

static struct {
    unsigned long samples, spi_faults;
    avr_cycle_count_t last, shortest, longest, deselected_at, shortest_deselect;
} seen = {.shortest = -1, .shortest_deselect = -1};

static struct {
    bool selected;
    int clock; /* since the start bit, which is clock 1; 0 while waiting for it */
    unsigned command, held;
} chip;

static void drive(char port, uint8_t mask, uint8_t levels)
{
    avr_ioport_external_t external = {.name = port, .mask = mask, .value = levels};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &external);
    for (int pin = 0; pin < 8; pin++)
        if (mask >> pin & 1)
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), pin), levels >> pin & 1);
}

static avr_cycle_count_t next_row(avr_t *mcu, avr_cycle_count_t when, void *unused)
{
    playing = true;
    finished = fread(&row, sizeof row, 1, stimulus) != 1;
    drive('B', 1, row.wires & (BUTTON_CLOSED | BUTTON_SPIKE) ? 0 : 1);
    drive('D', LEAD_OFF_WIRES, row.wires & LEAD_OFF_WIRES);
    avr_raise_irq(avr_io_getirq(mcu, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), (row.input[0] >> 2) * MV_PER_COUNT);
    return when + period;
}

static void first_lead_sampled(void)
{
    if (!playing)
        return;
    if (row.wires & BUTTON_SPIKE)
        drive('B', 1, 1);
    if (seen.samples++) {
        avr_cycle_count_t interval = avr->cycle - seen.last;
        seen.shortest = interval < seen.shortest ? interval : seen.shortest;
        seen.longest = interval > seen.longest ? interval : seen.longest;
    }
    seen.last = avr->cycle;
}

static void internal_conversion(avr_irq_t *irq, uint32_t value, void *unused)
{
    first_lead_sampled();
}

/* One clock of an MCP3208: start bit, SGL, D2, D1, D0, a clock to sample, a null bit, then B11 to B0. */
static bool mcp3208_clock(bool in)
{
    if (chip.clock || in)
        chip.clock++;
    if (chip.clock >= 2 && chip.clock <= 5)
        chip.command = chip.command << 1 | in;
    if (chip.clock == 6) {
        unsigned channel = chip.command & 7;
        bool wired = chip.command & 8 && channel < 3;
        seen.spi_faults += !wired;
        chip.held = wired ? row.input[channel] : 0;
        if (channel == 0)
            first_lead_sampled();
    }
    if (chip.clock < 7)
        return 1; /* the output floats, so firmware must mask these bits */
    return chip.clock > 7 && chip.clock <= 19 && chip.held >> (19 - chip.clock) & 1;
}

static void chip_select(avr_irq_t *irq, uint32_t level, void *unused)
{
    if (level && chip.selected) {
        seen.spi_faults += playing && chip.clock != 19;
        seen.deselected_at = avr->cycle;
    } else if (!level && !chip.selected && playing && avr->cycle - seen.deselected_at < seen.shortest_deselect) {
        seen.shortest_deselect = avr->cycle - seen.deselected_at;
    }
    if (chip.selected == !!level)
        chip.clock = chip.command = 0;
    chip.selected = !level;
}

static unsigned spi_divider(void)
{
    static const unsigned dividers[] = {4, 16, 64, 128};
    return dividers[avr->data[SPCR] & 3] >> (avr->data[SPSR] & 1);
}

static avr_cycle_count_t spi_byte_done(avr_t *mcu, avr_cycle_count_t when, void *sent)
{
    uint8_t answer = 0;
    seen.spi_faults += !chip.selected;
    for (int bit = 7; bit >= 0; bit--)
        answer |= mcp3208_clock((uintptr_t)sent >> bit & 1) << bit;
    avr_raise_irq(avr_io_getirq(mcu, AVR_IOCTL_SPI_GETIRQ(0), SPI_IRQ_INPUT), answer);
    return 0;
}

/* Stands in for simavr's own, which takes 100 microseconds over a byte whatever the clock. */
static void spi_write(avr_t *mcu, avr_io_addr_t address, uint8_t byte, void *unused)
{
    mcu->data[SPSR] &= 0x7F;
    avr_cycle_timer_register(mcu, 8 * spi_divider(), spi_byte_done, (void *)(uintptr_t)byte);
}

static void byte_sent(avr_irq_t *irq, uint32_t byte, void *port)
{
    fputc((int)byte, port);
}

static void never_wait(avr_t *mcu, avr_cycle_count_t cycles) {}

static void step(void)
{
    int state = avr_run(avr);
    if (state == cpu_Done || state == cpu_Crashed)
        exit(1);
}

static void report(FILE *out)
{
    const uint8_t *reg = avr->data;
    double baud = CPU_HZ / (reg[UCSR0A] & 2 ? 8.0 : 16.0) / ((reg[UBRR0H] << 8 | reg[UBRR0L]) + 1);
    double us = 1e6 / CPU_HZ;
    fprintf(out, "{\"samples\": %lu, \"shortest_us\": %f, \"longest_us\": %f, \"baud\": %f, \"UCSR0C\": %d,\n",
            seen.samples, seen.shortest * us, seen.longest * us, baud, reg[UCSR0C]);
    fprintf(out, "\"spi_hz\": %d, \"spi_faults\": %lu, \"deselect_us\": %f, \"SPCR\": %d, \"DDRB\": %d,\n",
            CPU_HZ / spi_divider(), seen.spi_faults, seen.shortest_deselect * us, reg[SPCR], reg[DDRB]);
    fprintf(out, "\"adc_hz\": %d, \"ADMUX\": %d, \"PORTB\": %d, \"PORTD\": %d}\n", CPU_HZ >> (reg[ADCSRA] & 7),
            reg[ADMUX], reg[PORTB], reg[PORTD]);
}

int main(int count, char **arguments)
{
    /* simavr prints to stdout, and none of that may reach the port. */
    FILE *port = fdopen(dup(STDOUT_FILENO), "wb"), *out;
    dup2(STDERR_FILENO, STDOUT_FILENO);
    elf_firmware_t firmware = {0};
    if (count != 5 || elf_read_firmware(arguments[1], &firmware) || !(stimulus = fopen(arguments[2], "rb")) ||
        !(out = fopen(arguments[4], "w"))) {
        fputs("usage: bench IMAGE.elf STIMULUS RATE REPORT.json > PORT\n", stderr);
        return 2;
    }
    setvbuf(port, NULL, _IOFBF, 512);
    period = CPU_HZ / atoi(arguments[3]);

    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = CPU_HZ;
    avr->vcc = avr->avcc = 5000;
    avr->aref = 1023 * MV_PER_COUNT;
    avr->sleep = never_wait;
    /* Else simavr looks at D2 and D3 on every cycle for as long as they are low, though their interrupts are off. */
    avr_extint_set_strict_lvl_trig(avr, 0, 0);
    avr_extint_set_strict_lvl_trig(avr, 1, 0);
    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr->io[AVR_DATA_TO_IO(SPDR)].w.c = spi_write;
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), byte_sent, port);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 2), chip_select, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), internal_conversion, NULL);

    while (!avr->data[TIMSK1] && avr->cycle < CPU_HZ)
        step();
    /* The timer has just started, so the rows change half way between its ticks. */
    avr_cycle_timer_register(avr, period / 2, next_row, NULL);
    while (!finished)
        step();
    report(out);
    return fclose(out) || fclose(port);
}
