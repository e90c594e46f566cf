#ifndef CONVERTER_H
#define CONVERTER_H

#include <stdint.h>

void converter_start(void);

/* One conversion, from 0 to 4095. Leads count from 0. */
uint16_t converter_read(uint8_t lead);

#endif
