/*
 * NativeKernel's loop, for processors with AVX-512 and GFNI. Multiplying by a constant of the field
 * is a linear map on the bits of a byte, which GFNI applies to 64 bytes in one instruction. The
 * caller has checked every length.
 */
#include <immintrin.h>
#include <jni.h>
#include <stdint.h>

#define WIDE __attribute__((target("avx512f,avx512bw,gfni")))
#define INLINE static inline __attribute__((always_inline))

enum { LANES = 64, WIDTH = 4, MAX_INPUTS = 32, MAX_OUTPUTS = 4, AHEAD_BYTES = 768 };

/* Each constant as a matrix of bits, whose byte 7 - i gives bit i of the product. */
static uint64_t maps[256];

struct job {
  int inputs, add;
  const uint8_t *in[MAX_INPUTS];
  uint8_t *out[MAX_OUTPUTS];
  uint64_t map[MAX_INPUTS][MAX_OUTPUTS];
};

WIDE INLINE __m512i load(const uint8_t *from, int width, __mmask64 lanes) {
  return width > 1 ? _mm512_loadu_si512(from) : _mm512_maskz_loadu_epi8(lanes, from);
}

/*
 * `count` outputs from `first` on, for `width` whole vectors or for some lanes of one. The count and
 * the width are constants where this is inlined, so the sums stay in registers.
 */
WIDE INLINE void step(const struct job *job, int first, int count, long at, int width, __mmask64 lanes) {
  __m512i sum[MAX_OUTPUTS][WIDTH];
  uint8_t *out[MAX_OUTPUTS];
  for (int j = 0; j < count; j++) {
    out[j] = job->out[first + j] + at;
    for (int v = 0; v < width; v++) {
      sum[j][v] = job->add ? load(out[j] + v * LANES, width, lanes) : _mm512_setzero_si512();
    }
  }
  for (int i = 0; i < job->inputs; i++) {
    __m512i x[WIDTH];
    for (int v = 0; v < width; v++) {
      x[v] = load(job->in[i] + at + v * LANES, width, lanes);
      if (count > 1 && job->inputs > 1) {
        /* The processor's own prefetcher loses track of so many streams. */
        __builtin_prefetch(job->in[i] + at + v * LANES + AHEAD_BYTES);
      }
    }
    for (int j = 0; j < count; j++) {
      __m512i map = _mm512_set1_epi64(job->map[i][first + j]);
      for (int v = 0; v < width; v++) {
        sum[j][v] ^= _mm512_gf2p8affine_epi64_epi8(x[v], map, 0);
      }
    }
  }
  for (int j = 0; j < count; j++) {
    for (int v = 0; v < width; v++) {
      if (width > 1) {
        _mm512_storeu_si512(out[j] + v * LANES, sum[j][v]);
      } else {
        _mm512_mask_storeu_epi8(out[j], lanes, sum[j][v]);
      }
    }
  }
}

/* Java's arrays lie anywhere, and a store across two cache lines is slow, so the first output is aligned. */
WIDE INLINE void run(const struct job *job, int first, int count, long at, long end) {
  while (at < end) {
    long part = LANES - (uintptr_t)(job->out[first] + at) % LANES;
    if (part == LANES && end - at >= WIDTH * LANES) {
      for (; end - at >= WIDTH * LANES; at += WIDTH * LANES) {
        step(job, first, count, at, WIDTH, 0);
      }
    } else {
      part = part < end - at ? part : end - at;
      step(job, first, count, at, 1, ~0ULL >> (LANES - part));
      at += part;
    }
  }
}

WIDE static void multiply(const struct job *job, int outputs, long from, long to) {
  switch (outputs) {
    case 1: run(job, 0, 1, from, to); break;
    case 2: run(job, 0, 2, from, to); break;
    case 3: run(job, 0, 3, from, to); break;
    default: run(job, 0, 4, from, to);
  }
}

JNIEXPORT jboolean JNICALL Java_io_coreraid_codec_internal_kernel_NativeKernel_prepare(JNIEnv *env, jclass type) {
  for (int constant = 0; constant < 256; constant++) {
    for (int column = 0, product = constant; column < 8; column++) {
      for (int bit = 0; bit < 8; bit++) {
        maps[constant] |= (uint64_t)(product >> bit & 1) << (8 * (7 - bit) + column);
      }
      product = product << 1 ^ (product >> 7) * 0x11D;
    }
  }
  return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("gfni");
}

/* `blocks` has the inputs and then the outputs, and `factors` a row for each output. */
JNIEXPORT jboolean JNICALL Java_io_coreraid_codec_internal_kernel_NativeKernel_run(
    JNIEnv *env, jclass type, jbyteArray factors, jobjectArray blocks, jint inputs, jint outputs, jint from,
    jint to, jboolean add) {
  struct job job;
  job.inputs = inputs;
  job.add = add;
  uint8_t matrix[MAX_INPUTS * MAX_OUTPUTS];
  (*env)->GetByteArrayRegion(env, factors, 0, inputs * outputs, (jbyte *)matrix);
  for (int i = 0; i < inputs * outputs; i++) {
    job.map[i % inputs][i / inputs] = maps[matrix[i]];
  }
  jobject arrays[MAX_INPUTS + MAX_OUTPUTS];
  uint8_t *bytes[MAX_INPUTS + MAX_OUTPUTS];
  int count = inputs + outputs, held = 0;
  if ((*env)->EnsureLocalCapacity(env, count) != JNI_OK) {
    return JNI_FALSE;
  }
  for (int i = 0; i < count; i++) {
    arrays[i] = (*env)->GetObjectArrayElement(env, blocks, i);
  }
  while (held < count && (bytes[held] = (*env)->GetPrimitiveArrayCritical(env, arrays[held], NULL))) {
    held++;
  }
  jboolean done = held == count;
  if (done) {
    for (int i = 0; i < inputs; i++) {
      job.in[i] = bytes[i];
    }
    for (int j = 0; j < outputs; j++) {
      job.out[j] = bytes[inputs + j];
    }
    multiply(&job, outputs, from, to);
  }
  while (held-- > 0) {
    (*env)->ReleasePrimitiveArrayCritical(env, arrays[held], bytes[held], held < inputs ? JNI_ABORT : 0);
  }
  return done;
}
