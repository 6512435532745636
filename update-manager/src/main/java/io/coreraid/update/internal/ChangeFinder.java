package io.coreraid.update.internal;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.codec.internal.plan.Range;
import java.io.IOException;
import java.util.Arrays;

/** Takes old bytes as a stream, and reports the ranges where new content differs from them. */
public final class ChangeFinder extends BulkOutput {
  private static final int COMPARE_BYTES = 256 << 10;

  /** Receives ascending ranges. */
  public interface Listener {
    void differs(long offset, long length) throws IOException;
  }

  private final Content content;
  private final Listener listener;
  private final byte[] expected;
  private long position;
  private long runStart;
  private long runEnd;

  /** No more bytes may be written than the content has. */
  public ChangeFinder(Content content, Listener listener) {
    this.content = content;
    this.listener = listener;
    expected = new byte[(int) Math.min(COMPARE_BYTES, content.size())];
  }

  @Override
  public void write(byte[] old, int offset, int length) throws IOException {
    for (Range piece : new Range(offset, offset + length).split(COMPARE_BYTES)) {
      content.read(position, expected, 0, piece.length());
      for (int at = 0; at < piece.length(); ) {
        int same =
            Arrays.mismatch(expected, at, piece.length(), old, piece.start() + at, piece.end());
        if (same < 0) {
          break;
        }
        // Differences less than a chunk apart are reported as one range, so skip to the last
        // difference within a chunk's length.
        int first = at + same;
        at = Math.min(piece.length(), first + CHUNK_BYTES);
        int last = at - 1;
        while (expected[last] == old[piece.start() + last]) {
          last--;
        }
        extend(position + first, position + last + 1);
      }
      position += piece.length();
    }
  }

  /** Reports what is outstanding, including the content past the end of the old bytes. */
  public void finish() throws IOException {
    if (position < content.size()) {
      extend(position, content.size());
    }
    report();
  }

  private void extend(long start, long end) throws IOException {
    if (runStart == runEnd || start - runEnd >= CHUNK_BYTES) {
      report();
      runStart = start;
    }
    runEnd = end;
  }

  private void report() throws IOException {
    if (runStart < runEnd) {
      listener.differs(runStart, runEnd - runStart);
      runStart = runEnd;
    }
  }
}
