package io.coreraid.service.internal.s3;

import io.coreraid.blocks.internal.io.Digests;
import io.coreraid.service.internal.http.HttpError;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import java.util.zip.Checksum;

/** The checksums that S3 clients may send, beside MD5. */
enum ChecksumAlgorithm {
  CRC32(4, 0xEDB88320L),
  CRC32C(4, 0x82F63B78L),
  CRC64NVME(8, Crc64.POLYNOMIAL),
  SHA1(20, 0),
  SHA256(32, 0);

  static final String PREFIX = "x-amz-checksum-";

  private final int bytes;
  private final long polynomial;
  private final String header = PREFIX + name().toLowerCase(Locale.ROOT);

  ChecksumAlgorithm(int bytes, long polynomial) {
    this.bytes = bytes;
    this.polynomial = polynomial;
  }

  static ChecksumAlgorithm named(String name) throws HttpError {
    return Stream.of(values())
        .filter(algorithm -> algorithm.name().equalsIgnoreCase(name))
        .findAny()
        .orElseThrow(() -> HttpError.notImplemented("the checksum " + name));
  }

  /** Returns the first algorithm whose checksum header is a key of {@code fields}, if any. */
  static Optional<ChecksumAlgorithm> in(Map<String, String> fields) {
    return Stream.of(values())
        .filter(algorithm -> fields.containsKey(algorithm.header()))
        .findFirst();
  }

  String header() {
    return header;
  }

  String element() {
    return "Checksum" + name();
  }

  boolean isCrc() {
    return polynomial != 0;
  }

  MessageDigest newDigest() {
    return switch (this) {
      case CRC32 -> new CrcDigest(new java.util.zip.CRC32(), this);
      case CRC32C -> new CrcDigest(new java.util.zip.CRC32C(), this);
      case CRC64NVME -> new CrcDigest(new Crc64(), this);
      case SHA1 -> Digests.named("SHA-1");
      case SHA256 -> Digests.named("SHA-256");
    };
  }

  /**
   * Returns the CRC of two byte sequences joined, from the CRC of each: crc(a‖b) = crc(a)·x^(8·|b|)
   * + crc(b).
   */
  byte[] join(byte[] first, byte[] second, long secondLength) {
    long shifted = new BigInteger(1, first).longValue();
    long square = one() >>> 8;
    for (long rest = secondLength; rest != 0; rest >>>= 1) {
      if ((rest & 1) != 0) {
        shifted = multiply(shifted, square);
      }
      square = multiply(square, square);
    }
    return toBytes(shifted ^ new BigInteger(1, second).longValue());
  }

  private long one() {
    return 1L << (8 * bytes - 1);
  }

  private long multiply(long a, long b) {
    long product = 0;
    long term = b;
    for (long bit = one(); bit != 0; bit >>>= 1) {
      product ^= (a & bit) != 0 ? term : 0;
      term = (term >>> 1) ^ (-(term & 1) & polynomial);
    }
    return product;
  }

  private byte[] toBytes(long crc) {
    return Arrays.copyOfRange(ByteBuffer.allocate(8).putLong(crc).array(), 8 - bytes, 8);
  }

  private static final class CrcDigest extends MessageDigest {
    private final Checksum crc;
    private final ChecksumAlgorithm kind;

    CrcDigest(Checksum crc, ChecksumAlgorithm kind) {
      super(kind.name());
      this.crc = crc;
      this.kind = kind;
    }

    @Override
    protected void engineUpdate(byte input) {
      crc.update(input);
    }

    @Override
    protected void engineUpdate(byte[] input, int offset, int length) {
      crc.update(input, offset, length);
    }

    @Override
    protected void engineUpdate(ByteBuffer input) {
      crc.update(input);
    }

    @Override
    protected byte[] engineDigest() {
      return kind.toBytes(crc.getValue());
    }

    @Override
    protected void engineReset() {
      crc.reset();
    }
  }
}
