#ifndef UART_H
#define UART_H

#include <stdint.h>

void uart_start(void);

/* Sleeps until the transmitter has room. */
void uart_send(uint8_t byte);

#endif
