/* Makes the serial port of an ATmega328P at 16 MHz the standard input and output, before main() begins. */
#include <avr/io.h>
#include <stdio.h>

enum { BAUD_DIVISOR = 16 }; /* at double speed this is 117,647 baud, within 2.2 % of 115,200 */

static int put_byte(char byte, FILE *stream)
{
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)byte;
    return 0;
}

static int get_byte(FILE *stream)
{
    (void)stream;
    loop_until_bit_is_set(UCSR0A, RXC0);
    return UDR0;
}

static FILE port = FDEV_SETUP_STREAM(put_byte, get_byte, _FDEV_SETUP_RW);

__attribute__((constructor)) static void open_port(void)
{
    UBRR0 = BAUD_DIVISOR;
    UCSR0A = _BV(U2X0);
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00); /* 8 bits, no parity, 1 stop bit */
    UCSR0B = _BV(RXEN0) | _BV(TXEN0);
    stdin = &port;
    stdout = &port;
}
