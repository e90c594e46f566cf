/* Takes each sample in the timer's interrupt and leaves it in a ring, so that sending never delays one. */
#include "sampler.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <stdbool.h>

#include "converter.h"
#include "idle.h"

#define RING_SIZE 16U
#define BUTTON_PIN _BV(PB0)                      /* D8, closed to ground */
#define LEAD_OFF_PINS(lead) (0x0C << 2 * (lead)) /* D2 and D3, D4 and D5, D6 and D7: high when an electrode is off */
#define RELEASE_SAMPLES (RATE / 50)              /* 20 ms, longer than a contact bounces */

static struct packet ring[RING_SIZE];
static volatile uint8_t head; /* the packet being filled; only the interrupt moves it */
static volatile uint8_t tail; /* the packet being sent; only the main loop moves it */

static bool button_closed(void)
{
    return !(PINB & BUTTON_PIN);
}

/* A press counts from its first sample, and lasts until the contact has stayed open for a while. */
static bool debounced(bool closed)
{
    static uint8_t hold;
    if (closed)
        hold = RELEASE_SAMPLES;
    else if (hold)
        hold--;
    return hold;
}

ISR(TIMER1_COMPA_vect)
{
    static uint32_t taken;
    static uint8_t row;
    struct packet *packet = &ring[head];
    uint16_t *sample = packet->samples[row];
    bool closed_before = button_closed();

    for (uint8_t lead = 0; lead < LEADS; lead++)
        sample[lead] = converter_read(lead) | (PIND & LEAD_OFF_PINS(lead) ? LEAD_OFF_BIT : 0);
    /* A spike on the button's wire does not last through a conversion. */
    if (debounced(closed_before && button_closed()))
        sample[0] |= BUTTON_BIT;

    if (row == 0)
        packet->first = taken;
    taken++;
    if (++row == PACKET_SAMPLES) {
        row = 0;
        /* If the ring is full this packet is written over, and the counter shows the loss. */
        uint8_t next = (uint8_t)((head + 1U) % RING_SIZE);
        if (next != tail)
            head = next;
    }
}

void sampler_start(void)
{
    /* With pull-ups, a lead-off wire that has come loose reads as a lead that is off. */
    PORTB |= BUTTON_PIN;
    for (uint8_t lead = 0; lead < LEADS; lead++)
        PORTD |= (uint8_t)LEAD_OFF_PINS(lead);
    converter_start();
    /* Timer 1 clears itself on reaching OCR1A, so a late interrupt does not shift the samples after it. */
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS11);
    OCR1A = TIMER_HZ / RATE - 1;
    TCNT1 = 0;
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
}

const struct packet *sampler_next(void)
{
    cli();
    while (tail == head) {
        idle();
        cli();
    }
    sei();
    return &ring[tail];
}

void sampler_release(void)
{
    tail = (uint8_t)((tail + 1U) % RING_SIZE);
}
