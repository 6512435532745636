package io.coreraid.update.internal;

import static io.coreraid.blocks.internal.extent.Checksums.CHUNK_BYTES;

import io.coreraid.blocks.internal.io.BulkOutput;
import io.coreraid.codec.internal.plan.Range;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Takes old bytes as a stream, and reports the ranges where new content differs from them. */
public final class ChangeFinder extends BulkOutput {
  private static final int COMPARE_BYTES = 256 << 10;

  /** Receives ascending ranges. */
  public interface Listener {
    void differs(long offset, long length) throws IOException;
  }

  private final Content content;
  private final Listener listener;
  private final ByteBuffer expected;
  private long position;
  private long runStart;
  private long runEnd;

  /** No more bytes may be written than the content has. */
  public ChangeFinder(Content content, Listener listener) {
    this.content = content;
    this.listener = listener;
    expected = ByteBuffer.allocate((int) Math.min(COMPARE_BYTES, content.size()));
  }

  @Override
  public void write(ByteBuffer old) throws IOException {
    for (Range piece : new Range(0, old.limit()).split(COMPARE_BYTES)) {
      content.read(position, expected.slice(0, piece.length()));
      for (int at = 0; at < piece.length(); ) {
        int same =
            expected
                .slice(at, piece.length() - at)
                .mismatch(old.slice(piece.start() + at, piece.length() - at));
        if (same < 0) {
          break;
        }
        // Differences less than a chunk apart are reported as one range, so skip to the last
        // difference within a chunk's length.
        int first = at + same;
        at = Math.min(piece.length(), first + CHUNK_BYTES);
        int last = at - 1;
        while (expected.get(last) == old.get(piece.start() + last)) {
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
