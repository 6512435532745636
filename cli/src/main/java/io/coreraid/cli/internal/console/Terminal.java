package io.coreraid.cli.internal.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.coreraid.blocks.internal.io.BulkInput;
import io.coreraid.blocks.internal.io.BulkOutput;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.ByteBuffer;
import java.util.Map;

/**
 * A command's standard streams and environment variables.
 *
 * @param interactive whether stderr is a terminal
 */
public record Terminal(
    InputStream in,
    OutputStream out,
    PrintStream err,
    Map<String, String> variables,
    boolean interactive) {
  /**
   * Thrown when the reader of stdout has closed the pipe, as {@code head} does. The command then
   * exits without a message.
   */
  public static final class ReaderGone extends IOException {
    private static final long serialVersionUID = 1;
  }

  public static Terminal system() {
    BulkOutput stdout = BulkOutput.to(new FileOutputStream(FileDescriptor.out).getChannel());
    OutputStream out =
        new BulkOutput() {
          @Override
          public void write(ByteBuffer bytes) throws IOException {
            try {
              stdout.write(bytes);
            } catch (IOException e) {
              throw "Broken pipe".equals(e.getMessage())
                  ? new ReaderGone()
                  : new IOException("stdout: " + e.getMessage(), e);
            }
          }
        };
    PrintStream err = new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8);
    // Java cannot tell whether stderr is a terminal, so the launcher does.
    return new Terminal(
        BulkInput.from(new FileInputStream(FileDescriptor.in).getChannel()),
        out,
        err,
        System.getenv(),
        Boolean.getBoolean("coreraid.interactive"));
  }

  /** One line on stderr. */
  public void message(String text) {
    err.println("coreraid: " + Text.printable(text));
  }
}
