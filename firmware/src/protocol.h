#ifndef PROTOCOL_H
#define PROTOCOL_H

#include "sampler.h"

void protocol_send(const struct packet *packet);

#endif
