/* A frame a packet, laid out as docs/link.md describes. All numbers are little-endian, as the AVR stores them. */
#include "protocol.h"
#include "uart.h"

static const uint8_t header[] = {0xF5, 0x7A, PACKET_SAMPLES << 4 | LEADS, RATE & 0xFF, RATE >> 8};

_Static_assert(sizeof header + sizeof(struct packet) + sizeof(uint32_t) == PACKET_BYTES, "PACKET_BYTES is out of date");

/* Sends the bytes, and folds them into the CRC-32 of zlib while each is on its way. */
static uint32_t send(const void *data, uint8_t size, uint32_t crc)
{
    for (const uint8_t *byte = data; size--; byte++) {
        uart_send(*byte);
        crc ^= *byte;
        for (uint8_t bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xEDB88320UL : crc >> 1;
    }
    return crc;
}

void protocol_send(const struct packet *packet)
{
    uint32_t crc = ~send(packet, sizeof *packet, send(header, sizeof header, UINT32_MAX));
    send(&crc, sizeof crc, 0);
}
