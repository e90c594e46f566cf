#ifndef SAMPLER_H
#define SAMPLER_H

#include <stdint.h>

#include "config.h"

struct packet {
    uint32_t first; /* the number of its first sample, counted from reset */
    uint16_t samples[PACKET_SAMPLES][LEADS];
};

void sampler_start(void);

/* Sleeps until a packet is full. It stays valid until sampler_release. */
const struct packet *sampler_next(void);
void sampler_release(void);

#endif
