# cython: cdivision=True
"""Reading words and whole numbers from a text in memory. Each reader is false if the next word is not of its kind."""

cdef struct Words:
    const char* next
    const char** more  # further pieces of the text, up to a NULL; no word spans two


cdef inline int hex_digit(char letter) noexcept nogil:
    if c'0' <= letter <= c'9':
        return letter - c'0'
    if c'a' <= (letter | 32) <= c'f':
        return (letter | 32) - c'a' + 10
    return -1


cdef inline bint is_space(char letter) noexcept nogil:
    return letter == c' ' or c'\t' <= letter <= c'\r'


cdef inline bint read_word(Words* words, char* word, size_t size) noexcept nogil:
    cdef size_t length = 0
    while is_space(words.next[0]) or (words.next[0] == 0 and words.more != NULL and words.more[0] != NULL):
        if words.next[0] == 0:
            words.next = words.more[0]
            words.more += 1
        else:
            words.next += 1
    while words.next[0] != 0 and not is_space(words.next[0]) and length + 1 < size:
        word[length] = words.next[0]
        words.next += 1
        length += 1
    word[length] = 0
    return length > 0 and (words.next[0] == 0 or is_space(words.next[0]))


cdef inline bint read_number(Words* words, int base, unsigned long long* number) noexcept nogil:
    """Of at most 16 digits."""
    cdef char digits[17]
    cdef const char* digit = digits
    number[0] = 0
    if not read_word(words, digits, sizeof(digits)):
        return False
    while 0 <= hex_digit(digit[0]) < base:
        number[0] = number[0] * base + hex_digit(digit[0])
        digit += 1
    return digit[0] == 0
