/* The ATmega328P's own 10-bit converter on A0, against the voltage on AREF. */
#include "converter.h"

#include <avr/io.h>

#include "config.h"

_Static_assert(LEADS == 1, "the internal converter takes one lead: use CONVERTER=mcp3208");

void converter_start(void)
{
    DIDR0 = _BV(ADC0D);
    /* 125 kHz: full resolution needs a clock between 50 and 200 kHz. */
    ADCSRA = _BV(ADEN) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
    /* The first conversion takes twice as long, and wakes the analogue circuits. */
    converter_read(0);
}

uint16_t converter_read(uint8_t lead)
{
    /* The reference bits stay zero. Any other choice would short an internal reference to AREF. */
    ADMUX = lead;
    ADCSRA |= _BV(ADSC);
    loop_until_bit_is_clear(ADCSRA, ADSC);
    uint16_t count = ADC;
    /* Full scale becomes full scale, so that a saturated amplifier is known as such. */
    return count == 1023 ? SAMPLE_BITS : (uint16_t)(count << 2);
}
