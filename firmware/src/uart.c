/* The serial line: eight bits, no parity, one stop bit, sending only. */
#include "uart.h"

#include <avr/io.h>

#include "idle.h"

#define BAUD_TOL 3 /* 115200 from 16 MHz is 2.1% fast, as on every Uno */
#include <util/setbaud.h>

/* Only wakes the main loop, so that it can hold up a sample by no more than a few cycles. */
ISR(USART_UDRE_vect)
{
    UCSR0B = _BV(TXEN0);
}

void uart_start(void)
{
    UCSR0A = USE_2X ? _BV(U2X0) : 0;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0H = UBRRH_VALUE;
    UBRR0L = UBRRL_VALUE;
    UCSR0B = _BV(TXEN0);
}

void uart_send(uint8_t byte)
{
    cli();
    while (bit_is_clear(UCSR0A, UDRE0)) {
        UCSR0B = _BV(TXEN0) | _BV(UDRIE0);
        idle();
        cli();
    }
    sei();
    UDR0 = byte;
}
