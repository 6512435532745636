package io.coreraid.function;

import java.io.IOException;
import java.io.InputStream;

/**
 * A calculation over an object's bytes, which is done piece by piece on the DataNodes that hold
 * them. Implementations are found by {@link java.util.ServiceLoader}, and must be thread-safe. Only
 * the function's name, its argument and its summaries cross the network.
 *
 * <p>An object may be cut into pieces anywhere, and a piece may be summarised more than once. So
 * the result must not depend on the cuts: joining the summaries of two adjacent pieces must give
 * the summary of their concatenation.
 */
public interface ObjectFunction {
  /** The maximum size of an argument or a summary. */
  int MAX_BYTES = 1 << 20;

  /** The name by which {@code coreraid run} selects the function. */
  String name();

  /**
   * Summarises a piece, which may be empty. This runs inside a DataNode, so it should use little
   * memory.
   *
   * @throws IllegalArgumentException if the argument makes no sense; users see the message
   */
  byte[] summarise(byte[] argument, InputStream piece) throws IOException;

  /** The summary of one piece followed by another. */
  byte[] join(byte[] argument, byte[] first, byte[] second);

  /** The result, from the summary of the whole object. */
  String result(byte[] argument, byte[] summary);
}
