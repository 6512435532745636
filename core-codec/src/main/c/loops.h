/* The loops for one instruction set. kernel.c includes this once for each, with these defined:
   NAME(x), which makes a name its own; TARGET; LANES, the bytes of a vector; WIDTH, the vectors of
   a step; TAKE, the inputs that are loaded at once; and NAME(vector) and NAME(times), the type and
   its product with a constant. */

#define vector NAME(vector)
#define AT(bytes, v) (*(vector *)((bytes) + at + (v) * LANES))

/* Adds `take` inputs from `i` on to the sums. Two at a time let one instruction add both. */
TARGET INLINE void NAME(add_inputs)(const struct job job, int first, int count, int checked,
                                    long at, int width, int i, int take, vector sum[][WIDTH]) {
  vector x[2][WIDTH];
  for (int t = 0; t < take; t++) {
    const uint8_t *in = job.in[i + t];
    for (int v = 0; v < width; v++) {
      x[t][v] = AT(in, v);
      if (count > 1 && v * LANES % LINE == 0) {
        /* The processor's own prefetcher loses track of so many streams. */
        __builtin_prefetch(in + at + v * LANES + AHEAD_BYTES);
      }
    }
  }
  for (int j = 0; j < count; j++) {
    for (int t = 0; t < take; t++) {
      uint8_t factor = job.factors[(first + j) * job.inputs + i + t];
      for (int v = 0; v < width; v++) {
        sum[j][v] ^= checked && j == 0 ? x[t][v] : NAME(times)(x[t][v], factor);
      }
    }
  }
}

/* Sets `count` outputs from `first` on, for `width` vectors. `count`, `width` and `checked` are
   constants where this is inlined, so the sums stay in registers. If `checked`, the outputs add up
   to what the inputs do, so the first of them needs no product. */
TARGET INLINE void NAME(multiply_step)(const struct job job, int first, int count, int checked,
                                       long at, int width) {
  vector sum[AT_ONCE][WIDTH] = {0};
  int i = 0;
  for (; i + TAKE <= job.inputs; i += TAKE) {
    NAME(add_inputs)(job, first, count, checked, at, width, i, TAKE, sum);
  }
  if (TAKE > 1 && i < job.inputs) {
    NAME(add_inputs)(job, first, count, checked, at, width, i, 1, sum);
  }
  for (int j = count - 1; j >= 0; j--) {
    uint8_t *out = job.out[first + j];
    for (int v = 0; v < width; v++) {
      AT(out, v) = sum[j][v];
      if (checked && j > 0) {
        sum[0][v] ^= sum[j][v];
      }
    }
  }
}

/* Setting a byte twice does no harm, so the first vector and the last overlap the others. That
   aligns the stores wherever an array lies. There must be at least one vector. */
TARGET INLINE void NAME(multiply_rows)(const struct job job, int first, int count, int checked,
                                       long at, long end) {
  long skew = (uintptr_t)(job.out[first] + at) % LANES;
  if (skew > 0) {
    NAME(multiply_step)(job, first, count, checked, at, 1);
    at += LANES - skew;
  }
  for (; end - at >= WIDTH * LANES; at += WIDTH * LANES) {
    NAME(multiply_step)(job, first, count, checked, at, WIDTH);
  }
  for (; at < end; at += LANES) {
    NAME(multiply_step)(job, first, count, checked, end - at < LANES ? end - LANES : at, 1);
  }
}

/* Returns how far it came. */
TARGET static long NAME(multiply)(const struct job job, long from, long to) {
  if (to - from < LANES) {
    return from;
  }
  for (int first = 0; first < job.outputs; first += AT_ONCE) {
    int count = job.outputs - first < AT_ONCE ? job.outputs - first : AT_ONCE;
    switch (2 * count + is_checked(job, first, count)) {
      case 2: NAME(multiply_rows)(job, first, 1, 0, from, to); break;
      case 3: NAME(multiply_rows)(job, first, 1, 1, from, to); break;
      case 4: NAME(multiply_rows)(job, first, 2, 0, from, to); break;
      case 5: NAME(multiply_rows)(job, first, 2, 1, from, to); break;
      case 6: NAME(multiply_rows)(job, first, 3, 0, from, to); break;
      case 7: NAME(multiply_rows)(job, first, 3, 1, from, to); break;
      case 8: NAME(multiply_rows)(job, first, 4, 0, from, to); break;
      default: NAME(multiply_rows)(job, first, 4, 1, from, to);
    }
  }
  return to;
}

/* Each difference stays in registers while it is added to all the outputs. */
TARGET INLINE void NAME(update_step)(const struct job job, long at, int width) {
  for (int i = 0; i < job.inputs; i++) {
    const uint8_t *after = job.in[i], *before = job.before[i];
    vector x[WIDTH];
    for (int v = 0; v < width; v++) {
      x[v] = AT(after, v);
      if (before) {
        x[v] ^= AT(before, v);
      }
    }
    for (int j = 0; j < job.outputs; j++) {
      uint8_t factor = job.factors[j * job.inputs + i], *out = job.out[j];
      if (factor != 0) {
        vector sum[WIDTH];
        for (int v = 0; v < width; v++) {
          sum[v] = AT(out, v) ^ NAME(times)(x[v], factor);
        }
        for (int v = 0; v < width; v++) {
          AT(out, v) = sum[v];
        }
      }
    }
  }
}

/* Returns how far it came. */
TARGET static long NAME(update)(const struct job job, long at, long to) {
  for (; to - at >= WIDTH * LANES; at += WIDTH * LANES) {
    NAME(update_step)(job, at, WIDTH);
  }
  for (; to - at >= LANES; at += LANES) {
    NAME(update_step)(job, at, 1);
  }
  return at;
}

#undef vector
#undef AT
#undef NAME
#undef TARGET
#undef LANES
#undef WIDTH
#undef TAKE
