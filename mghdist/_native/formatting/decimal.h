/* Numbers as text, several times faster than printf. */
#ifndef MGH_DECIMAL_H
#define MGH_DECIMAL_H

#define MGH_DECIMAL_ROOM 24

/* Seven significant digits, and every digit before the point. Returns the end of the text, and
 * may write past it, up to MGH_DECIMAL_ROOM bytes in all. */
char *mgh_decimal(char *out, double x);

#endif
