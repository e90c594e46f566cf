/* One little-endian word a sample: 12 bits of signal, three zero bits, and the button. */
#include "protocol.h"
#include "uart.h"

void protocol_send(const struct packet *packet)
{
    uint16_t word = packet->samples[0][0];
    /* Words have no bit for a lead that is off, so it is sent as the top rail. */
    if (word & LEAD_OFF_BIT)
        word = (word & BUTTON_BIT) | SAMPLE_BITS;
    uart_send((uint8_t)word);
    uart_send((uint8_t)(word >> 8));
}
