/* The build's choices, which the Makefile passes in, and the limits that they must keep. */
#ifndef CONFIG_H
#define CONFIG_H

#define TIMER_HZ (F_CPU / 8)

_Static_assert(LEADS >= 1 && LEADS <= 3, "LEADS must be 1, 2 or 3");
_Static_assert(RATE == 250 || RATE == 500 || RATE == 1000 || RATE == 2000, "RATE must be 250, 500, 1000 or 2000");
_Static_assert(TIMER_HZ % RATE == 0, "this clock cannot be divided to RATE exactly");

#ifdef PROTOCOL_frames
#define PACKET_SAMPLES (RATE / 250) /* 4 ms: short enough to add little delay, long enough to bear the header */
#define PACKET_BYTES (13 + 2 * LEADS * PACKET_SAMPLES)
#else
#define PACKET_SAMPLES 1
#define PACKET_BYTES 2
_Static_assert(LEADS == 1 && RATE == 500, "words carries one lead at 500 Hz: use PROTOCOL=frames");
#endif

/* A byte takes ten bits on the line, and a tenth of the line is kept spare. */
_Static_assert(1UL * PACKET_BYTES * (RATE / PACKET_SAMPLES) * 10 <= BAUD * 9UL / 10,
               "BAUD is too low for this RATE and LEADS");

/* The bits of a sample, in the ring and in frames. */
#define SAMPLE_BITS 0x0FFFU
#define LEAD_OFF_BIT 0x4000U
#define BUTTON_BIT 0x8000U

#endif
