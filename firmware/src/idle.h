#ifndef IDLE_H
#define IDLE_H

#include <avr/cpufunc.h>
#include <avr/interrupt.h>
#include <avr/sleep.h>

/* Sleeps until an interrupt has run. Call it with interrupts off, having just found that there is nothing to do: the
 * instruction after sei runs before any interrupt, so none can slip in between that test and the sleep. */
static inline void idle(void)
{
    sei();
    sleep_cpu();
    _NOP(); /* simavr takes a waiting interrupt one instruction later than the chip does */
}

#endif
