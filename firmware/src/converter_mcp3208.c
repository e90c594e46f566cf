/* An MCP3208 on the SPI pins, with its chip select on D10. Lead n is channel n, single-ended. */
#include "converter.h"

#include <avr/io.h>
#include <util/delay.h>

#define CHIP_SELECT _BV(PB2)
#define START_SINGLE_ENDED 0x06 /* five leading zeros put the result in the last 12 of the 24 clocks */

static uint8_t exchange(uint8_t out)
{
    SPDR = out;
    loop_until_bit_is_set(SPSR, SPIF);
    return SPDR;
}

void converter_start(void)
{
    /* PB2 is also SS, which must be an output before the SPI is made master. */
    PORTB |= CHIP_SELECT;
    DDRB |= CHIP_SELECT | _BV(PB3) | _BV(PB5);
    /* Mode 0,0 at 1 MHz, which the chip allows at any supply from 2.7 V. */
    SPCR = _BV(SPE) | _BV(MSTR) | _BV(SPR0);
    SPSR = 0;
}

uint16_t converter_read(uint8_t lead)
{
    PORTB &= (uint8_t)~CHIP_SELECT;
    exchange(START_SINGLE_ENDED);
    uint8_t high = exchange((uint8_t)(lead << 6)) & 0x0F;
    uint8_t low = exchange(0);
    PORTB |= CHIP_SELECT;
    _delay_us(0.5); /* the least time between conversions */
    return (uint16_t)((uint16_t)high << 8 | low);
}
