package io.coreraid.testing;

import io.coreraid.function.ObjectFunction;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.math.BigInteger;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** A site's own function, which only the tests' class path has. */
public final class LengthFunction implements ObjectFunction {
  /** The threads that have summarised a byte. */
  public static final Set<String> THREADS = ConcurrentHashMap.newKeySet();

  @Override
  public String name() {
    return "length";
  }

  /** With an argument, it is a function that goes wrong inside a DataNode. */
  @Override
  public byte[] summarise(byte[] argument, InputStream piece) throws IOException {
    long length = piece.transferTo(OutputStream.nullOutputStream());
    if (length > 0) {
      THREADS.add(Thread.currentThread().getName());
    }
    if (argument.length > 0 && Thread.currentThread().getName().equals("coreraid-plugin")) {
      throw new OutOfMemoryError("as a test");
    }
    return BigInteger.valueOf(length).toByteArray();
  }

  @Override
  public byte[] join(byte[] argument, byte[] first, byte[] second) {
    return new BigInteger(first).add(new BigInteger(second)).toByteArray();
  }

  @Override
  public String result(byte[] argument, byte[] summary) {
    return new BigInteger(summary).toString();
  }
}
