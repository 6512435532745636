/* Times ISA-L for KernelBenchmark. KernelWorker describes the protocol, and speaks it for Java. */
#include <isa-l.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_BLOCKS = 32 };

static char coder[64];
static int inputs, outputs, bytes;
static unsigned char *blocks[MAX_BLOCKS];
static unsigned char matrix[MAX_BLOCKS * MAX_BLOCKS], tables[32 * MAX_BLOCKS * MAX_BLOCKS];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

static void run(void) {
  if (strcmp(coder, "xor_gen") == 0) {
    xor_gen(inputs + 1, bytes, (void **)blocks);
  } else if (strcmp(coder, "ec_encode_data_update") == 0) {
    ec_encode_data_update(bytes, 1, outputs, 0, tables, blocks[0], blocks + 1);
  } else if (strcmp(coder, "ec_encode_data_avx2") == 0) {
    ec_encode_data_avx2(bytes, inputs, outputs, tables, blocks, blocks + inputs);
  } else {
    ec_encode_data(bytes, inputs, outputs, tables, blocks, blocks + inputs);
  }
}

static void prepare(const char *hex) {
  for (int i = 0; i < inputs * outputs; i++) {
    sscanf(hex + 2 * i, "%2hhx", &matrix[i]);
  }
  ec_init_tables(inputs, outputs, matrix, tables);
  /* Where ISA-L has GFNI, those are tables for that alone. */
  for (int i = 0; strstr(coder, "avx2") && i < 32 * inputs * outputs; i++) {
    tables[i] = gf_mul(matrix[i / 32], i % 16 << (i % 32 / 16 * 4));
  }
  uint32_t state = 1;
  for (int block = 0; block < inputs + outputs; block++) {
    free(blocks[block]);
    blocks[block] = aligned_alloc(64, bytes);
    for (int at = 0; at < bytes; at++) {
      state = state * 1664525 + 1013904223;
      blocks[block][at] = state >> 24;
    }
  }
}

int main(void) {
  char hex[2 * sizeof matrix + 1];
  int millis;
  while (scanf("%*s %d %d %d %2048s %63[^:]%*s %d", &inputs, &outputs, &bytes, hex, coder,
               &millis) == 6) {
    prepare(hex);
    run();
    uint32_t crc = ~0u;
    for (int block = inputs; block < inputs + outputs; block++) {
      crc = crc32_iscsi(blocks[block], bytes, crc);
    }
    long calls = 0;
    double start = now(), end;
    do {
      run();
      calls++;
    } while ((end = now()) - start < millis * 1e6);
    printf("%f %u\n", (end - start) / calls, ~crc);
    fflush(stdout);
  }
  return 0;
}
