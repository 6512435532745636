/* NativeKernel's side in C: the tables, each instruction set's product, and the calls from Java.
   The caller has checked every length. */

#include <immintrin.h>
#include <jni.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define JAVA(method) JNICALL Java_io_coreraid_codec_internal_kernel_NativeKernel_##method

enum { AT_ONCE = 4, UPDATED_AT_ONCE = 9, MAX_FIXED = 12, LINE = 64, AHEAD_BYTES = 512 };

/* The bits of a mode, as NativeKernel has them. */
enum { GFNI = 1, UPDATE = 2 };

/* `factors` has a row for each output. Only an update has `before`, and null there means zeros. */
struct job {
  int inputs, outputs;
  const uint8_t *factors;
  uint8_t *const *in, *const *out, *const *before;
};

/* Each constant as a matrix of bits, whose byte 7 - i gives bit i of the product. */
static uint64_t maps[256];

/* Each constant's products with the 16 values of a byte's low half, and of its high half. */
static _Alignas(LINE) uint8_t halves[256][2][16];

/* Whether each input's factors in these outputs add up to 1. So it is for a column's XOR, and for
   all m unknown blocks of a row, since 1 is a root of the code's generator. */
INLINE int is_checked(const struct job job, int first, int count) {
  for (int i = 0; i < job.inputs; i++) {
    uint8_t sum = 0;
    for (int j = first; j < first + count; j++) {
      sum ^= job.factors[j * job.inputs + i];
    }
    if (sum != 1) {
      return 0;
    }
  }
  return 1;
}

/* Some of the outputs that an input changes, each with its factor. */
struct targets {
  int count;
  uint8_t *out[UPDATED_AT_ONCE], factors[UPDATED_AT_ONCE];
};

/* Takes them from the output `*next` on, and moves that past them. */
INLINE struct targets next_targets(const struct job job, int i, int *next) {
  struct targets targets = {0};
  for (; *next < job.outputs && targets.count < UPDATED_AT_ONCE; ++*next) {
    targets.out[targets.count] = job.out[*next];
    targets.factors[targets.count] = job.factors[*next * job.inputs + i];
    targets.count += targets.factors[targets.count] != 0;
  }
  return targets;
}

/* A product is a linear map on the bits of a byte, which GFNI applies in one instruction. */
#define NAME(x) x##_gfni
#define TARGET __attribute__((target("avx512f,avx512bw,gfni")))
#define LANES 64
#define WIDTH 4
#define TAKE 2
#define SPARE_REGISTERS 24
typedef __m512i_u vector_gfni;

TARGET INLINE __m512i times_gfni(__m512i x, uint8_t factor) {
  return _mm512_gf2p8affine_epi64_epi8(x, _mm512_set1_epi64(maps[factor]), 0);
}

#include "loops.h"

/* Without it, a product takes a shuffle for each half of the bytes. */
#define NAME(x) x##_avx2
#define TARGET __attribute__((target("avx2")))
#define LANES 32
#define WIDTH 2
#define TAKE 1
#define SPARE_REGISTERS 0
typedef __m256i_u vector_avx2;

TARGET INLINE __m256i look_up(const uint8_t *table, __m256i x) {
  return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_load_si128((const __m128i *)table)),
                             x & _mm256_set1_epi8(0x0F));
}

TARGET INLINE __m256i times_avx2(__m256i x, uint8_t factor) {
  return look_up(halves[factor][0], x) ^ look_up(halves[factor][1], _mm256_srli_epi64(x, 4));
}

#include "loops.h"

/* For what is left after the last whole vector. */
static void byte_by_byte(const struct job job, long at, long to) {
  for (; at < to; at++) {
    for (int j = 0; j < job.outputs; j++) {
      uint8_t sum = job.before ? job.out[j][at] : 0;
      for (int i = 0; i < job.inputs; i++) {
        uint8_t x = job.in[i][at] ^ (job.before && job.before[i] ? job.before[i][at] : 0);
        uint8_t factor = job.factors[j * job.inputs + i];
        sum ^= halves[factor][0][x & 0x0F] ^ halves[factor][1][x >> 4];
      }
      job.out[j][at] = sum;
    }
  }
}

__attribute__((constructor)) static void make_tables(void) {
  for (int constant = 0; constant < 256; constant++) {
    for (int column = 0, product = constant; column < 8; column++) {
      for (int bit = 0; bit < 8; bit++) {
        maps[constant] |= (uint64_t)(product >> bit & 1) << (8 * (7 - bit) + column);
      }
      for (int half = 0; half < 16; half++) {
        halves[constant][column / 4][half] ^= (half >> column % 4 & 1) * product;
      }
      product = product << 1 ^ (product >> 7) * 0x11D;
    }
  }
}

JNIEXPORT jboolean JAVA(supports)(JNIEnv *env, jclass type, jboolean gfni) {
  return gfni ? __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("gfni")
              : __builtin_cpu_supports("avx2") != 0;
}

JNIEXPORT jlong JAVA(addressOf)(JNIEnv *env, jclass type, jobject buffer) {
  return (jlong)(*env)->GetDirectBufferAddress(env, buffer);
}

/* `places` has two numbers for each of the inputs, the outputs, and for an update the inputs as they
   were before: an index in `arrays` and an offset, or else -1 and an address. `arrays` may be null. */
JNIEXPORT jboolean JAVA(run)(JNIEnv *env, jclass type, jint mode, jbyteArray factors,
                             jlongArray places, jobjectArray arrays, jint outputs, jint from,
                             jint to) {
  int gfni = mode & GFNI, update = mode & UPDATE;
  int inputs = (*env)->GetArrayLength(env, factors) / outputs;
  int count = (update ? 2 : 1) * inputs + outputs;
  int wanted = arrays ? (*env)->GetArrayLength(env, arrays) : 0, held = 0;
  uint8_t matrix[inputs * outputs + 1], *bytes[count], *starts[count];
  jlong place[count][2];
  jobject objects[count];
  (*env)->GetByteArrayRegion(env, factors, 0, inputs * outputs, (jbyte *)matrix);
  (*env)->GetLongArrayRegion(env, places, 0, 2 * count, (jlong *)place);
  if (wanted > 0 && (*env)->EnsureLocalCapacity(env, wanted) != JNI_OK) {
    return JNI_FALSE;
  }
  for (int i = 0; i < wanted; i++) {
    objects[i] = (*env)->GetObjectArrayElement(env, arrays, i);
  }

  while (held < wanted &&
         (starts[held] = (*env)->GetPrimitiveArrayCritical(env, objects[held], NULL))) {
    held++;
  }
  jboolean done = held == wanted;
  if (done) {
    for (int i = 0; i < count; i++) {
      bytes[i] = place[i][0] < 0 ? (uint8_t *)place[i][1] : starts[place[i][0]] + place[i][1];
    }
    struct job job = {
        inputs, outputs, matrix, bytes, bytes + inputs, update ? bytes + inputs + outputs : NULL};
    long at = update ? (gfni ? update_gfni : update_avx2)(job, from, to)
                     : (gfni ? multiply_gfni : multiply_avx2)(job, from, to);
    byte_by_byte(job, at, to);
  }
  while (held-- > 0) {
    (*env)->ReleasePrimitiveArrayCritical(env, objects[held], starts[held], 0);
  }
  return done;
}
