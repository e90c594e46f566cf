/* Heartwire's board: samples an ECG on an ATmega328P and sends it down the serial line. Not a medical device. */
#include <avr/sleep.h>

#include "protocol.h"
#include "sampler.h"
#include "uart.h"

int main(void)
{
    /* Idle is the one sleep mode in which timer 1 and the transmitter both run. */
    SMCR = SLEEP_MODE_IDLE | _BV(SE);
    uart_start();
    sampler_start();
    for (;;) {
        protocol_send(sampler_next());
        sampler_release();
    }
}
