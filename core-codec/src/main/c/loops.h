/* The loops for one instruction set. kernel.c includes this once for each, with these defined:
   NAME(x), which makes a name its own; TARGET; LANES, the bytes of a vector; WIDTH, the vectors of
   a step; TAKE, the inputs that are loaded at once; SPARE_REGISTERS, for factors; and NAME(vector)
   and NAME(times), the type and its product with a constant. */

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
      if (count > 1 && width > 1 && v * LANES % LINE == 0) {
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
                                       int width, long at, long end) {
  long skew = (uintptr_t)(job.out[first] + at) % LANES;
  if (skew > 0) {
    NAME(multiply_step)(job, first, count, checked, at, 1);
    at += LANES - skew;
  }
  for (; end - at >= width * LANES; at += width * LANES) {
    NAME(multiply_step)(job, first, count, checked, at, width);
  }
  for (; at < end; at += LANES) {
    NAME(multiply_step)(job, first, count, checked, end - at < LANES ? end - LANES : at, 1);
  }
}

/* Does a checked job if it has so many inputs and outputs, and all its factors can stay in
   registers. Both numbers are constants where this is inlined. It then steps by one vector, which
   reads the streams most evenly. */
TARGET INLINE int NAME(multiply_fixed)(const struct job job, int inputs, int outputs, long from,
                                       long to) {
  if (inputs * (outputs - 1) > SPARE_REGISTERS || job.inputs != inputs || job.outputs != outputs) {
    return 0;
  }
  /* No store can reach these copies, so the loop need not load them again. */
  uint8_t *in[MAX_FIXED], *out[AT_ONCE], factors[MAX_FIXED * AT_ONCE];
  memcpy(in, job.in, inputs * sizeof *in);
  memcpy(out, job.out, outputs * sizeof *out);
  memcpy(factors, job.factors, inputs * outputs);
  NAME(multiply_rows)((struct job){inputs, outputs, factors, in, out}, 0, outputs, 1, 1, from, to);
  return 1;
}

/* Returns how far it came. */
TARGET static long NAME(multiply)(const struct job job, long from, long to) {
  if (to - from < LANES) {
    return from;
  }
  /* The usual rows. NativeKernel checks each of these loops. */
  if (is_checked(job, 0, job.outputs) &&
      (NAME(multiply_fixed)(job, 4, 2, from, to) || NAME(multiply_fixed)(job, 6, 3, from, to) ||
       NAME(multiply_fixed)(job, 12, 2, from, to))) {
    return to;
  }
  for (int first = 0; first < job.outputs; first += AT_ONCE) {
    int count = job.outputs - first < AT_ONCE ? job.outputs - first : AT_ONCE;
    switch (2 * count + is_checked(job, first, count)) {
      case 2: NAME(multiply_rows)(job, first, 1, 0, WIDTH, from, to); break;
      case 3: NAME(multiply_rows)(job, first, 1, 1, WIDTH, from, to); break;
      case 4: NAME(multiply_rows)(job, first, 2, 0, WIDTH, from, to); break;
      case 5: NAME(multiply_rows)(job, first, 2, 1, WIDTH, from, to); break;
      case 6: NAME(multiply_rows)(job, first, 3, 0, WIDTH, from, to); break;
      case 7: NAME(multiply_rows)(job, first, 3, 1, WIDTH, from, to); break;
      case 8: NAME(multiply_rows)(job, first, 4, 0, WIDTH, from, to); break;
      default: NAME(multiply_rows)(job, first, 4, 1, WIDTH, from, to);
    }
  }
  return to;
}

/* Adds the difference of input `i` to `count` outputs, which is a constant where this is inlined.
   All the loads of a step come before its stores, which keeps the most of them in flight. */
TARGET INLINE void NAME(update_rows)(const struct job job, int i, const struct targets targets,
                                     int count, long at, long to) {
  const uint8_t *after = job.in[i], *before = job.before[i];
  for (; at < to; at += 2 * LANES) {
    vector x[2], sum[UPDATED_AT_ONCE][2];
    for (int v = 0; v < 2; v++) {
      x[v] = AT(after, v);
      if (before) {
        x[v] ^= AT(before, v);
      }
    }
    for (int j = 0; j < count; j++) {
      for (int v = 0; v < 2; v++) {
        sum[j][v] = AT(targets.out[j], v) ^ NAME(times)(x[v], targets.factors[j]);
      }
    }
    for (int j = 0; j < count; j++) {
      for (int v = 0; v < 2; v++) {
        AT(targets.out[j], v) = sum[j][v];
      }
    }
  }
}

/* Returns how far it came. */
TARGET static long NAME(update)(const struct job job, long from, long to) {
  to -= (to - from) % (2 * LANES);
  for (int i = 0; i < job.inputs; i++) {
    for (int next = 0; next < job.outputs;) {
      struct targets targets = next_targets(job, i, &next);
      switch (targets.count) {
        case 1: NAME(update_rows)(job, i, targets, 1, from, to); break;
        case 2: NAME(update_rows)(job, i, targets, 2, from, to); break;
        case 3: NAME(update_rows)(job, i, targets, 3, from, to); break;
        case 4: NAME(update_rows)(job, i, targets, 4, from, to); break;
        case 5: NAME(update_rows)(job, i, targets, 5, from, to); break;
        case 6: NAME(update_rows)(job, i, targets, 6, from, to); break;
        case 7: NAME(update_rows)(job, i, targets, 7, from, to); break;
        case 8: NAME(update_rows)(job, i, targets, 8, from, to); break;
        case 9: NAME(update_rows)(job, i, targets, 9, from, to); break;
      }
    }
  }
  return to;
}

#undef vector
#undef AT
#undef NAME
#undef TARGET
#undef LANES
#undef WIDTH
#undef TAKE
#undef SPARE_REGISTERS
