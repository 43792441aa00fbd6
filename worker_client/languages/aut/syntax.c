/* The syntax of a transition: `(source,label,target)` on a line of its own, in UTF-8.
 *
 * A label may hold commas, brackets and quotes, so it is all that lies between the first comma and the last.
 */

enum { MOST_DIGITS = 18 };

typedef struct {
    const char *start; /* of its digits */
    uint64_t value;
    size_t zeros; /* that lead it and could be left out */
} numeral_t;

typedef struct {
    numeral_t source, target;
    const char *label;
    size_t label_length;
} line_t;

INLINE bool is_digit(char c) { return c >= '0' && c <= '9'; }
INLINE bool is_blank(char c) { return c == ' ' || c == '\t'; }

/* The bytes of the white space character at `text`, or 0. White space is what Python's str.isspace says. */
INLINE size_t space_at(const char *text, const char *end) {
    const uint8_t *c = (const uint8_t *)text;
    if (c[0] < 0x80) return (c[0] >= '\t' && c[0] <= '\r') || (c[0] >= 0x1c && c[0] <= ' ');
    if (c[0] == 0xc2 && end - text >= 2) return c[1] == 0x85 || c[1] == 0xa0 ? 2 : 0;
    if ((c[0] & 0xf0) != 0xe0 || end - text < 3) return 0;
    uint32_t code = (c[0] & 0xf) << 12 | (c[1] & 0x3f) << 6 | (c[2] & 0x3f);
    bool is_space = code == 0x1680 || (code >= 0x2000 && code <= 0x200a) || code == 0x2028 || code == 0x2029 ||
                    code == 0x202f || code == 0x205f || code == 0x3000;
    return is_space ? 3 : 0;
}

INLINE const char *without_last_spaces(const char *start, const char *end) {
    while (end > start && end[-1] != ')') {
        const char *last = end - 1;
        while (last > start && (*last & 0xc0) == 0x80) last--;
        if (space_at(last, end) != end - last) break;
        end = last;
    }
    return end;
}

/* Reads a number between blanks. Returns what follows, or null. */
INLINE const char *read_numeral(const char *text, const char *end, numeral_t *numeral) {
    while (text < end && is_blank(*text)) text++;
    const char *start = text;
    uint64_t value = 0;
    while (text < end && is_digit(*text)) value = value * 10 + (*text++ - '0');
    if (text == start || text - start > MOST_DIGITS) return NULL;
    size_t zeros = 0;
    while (start[zeros] == '0' && start + zeros + 1 < text) zeros++;
    *numeral = (numeral_t){start, value, zeros};
    while (text < end && is_blank(*text)) text++;
    return text;
}

/* `text` is a line that starts with no white space, without its line end. */
INLINE bool read_line(const char *text, const char *end, line_t *line) {
    end = without_last_spaces(text, end);
    if (end - text < 2 || *text != '(' || *--end != ')') return false;
    const char *first_comma = read_numeral(text + 1, end, &line->source);
    if (!first_comma || *first_comma != ',') return false;
    const char *last_comma = end;
    while (*last_comma != ',') last_comma--;
    if (last_comma == first_comma || read_numeral(last_comma + 1, end, &line->target) != end) return false;
    line->label = first_comma + 1;
    line->label_length = last_comma - line->label;
    return true;
}
