package io.coreraid.benchmark;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Trees;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Counts the syncs and the new files of all the threads of a command, by strace. Only these calls
 * stop the command, so it runs at nearly its usual speed.
 */
final class SyscallTrace {
  private static final List<String> SYNCS =
      List.of("fsync", "fdatasync", "sync", "syncfs", "sync_file_range", "msync");

  /** A question mark excuses a call that the processor's architecture lacks. */
  private static final String FILE_CALLS =
      "?open,?creat,openat,openat2,?unlink,unlinkat,?rename,?renameat,renameat2";

  private static final Pattern CALL =
      Pattern.compile("\\d+ +(\\w+)\\((.*)\\) += \\d+(?:<(.*)>.*)?");
  private static final Pattern PATH = Pattern.compile("(?:<([^>]*)>, )?\"([^\"]*)\"");

  /** A file counts as new even if it is soon deleted, and does not count again when renamed. */
  record Counts(long syncs, long nodeSyncs, long files, long nodeFiles) {}

  private final Path strace;
  private final Path directory;
  private final Path nodes;
  private final Path output;

  /** Tells a file that is made from one that is only opened with O_CREAT. */
  private final Set<Path> existing;

  private long parsedBytes;
  private long syncs;
  private long nodeSyncs;
  private long files;
  private long nodeFiles;

  /** For one command that will run in the directory, on nodes that exist and lie within it. */
  SyscallTrace(Path strace, Path directory, Path nodes) throws IOException {
    this.strace = strace;
    this.directory = directory.toRealPath();
    this.nodes = nodes.toRealPath();
    output = Files.createTempFile(directory, "strace", ".out");
    existing = new HashSet<>(Trees.files(this.directory));
  }

  /** The words to put before the command. */
  List<String> wrapper() {
    return List.of(
        strace.toString(),
        "--follow-forks",
        "--seccomp-bpf",
        "--successful-only",
        "--decode-fds=path",
        "--signal=none",
        "-qq",
        "--trace=" + String.join(",", SYNCS) + "," + FILE_CALLS,
        "--output=" + output);
  }

  /** As {@link #take}, once the command has made no sync and no file for so long. */
  Counts takeWhenQuiet(int quietSeconds) throws IOException, InterruptedException {
    long deadlineNanos = System.nanoTime() + MINUTES.toNanos(5) + SECONDS.toNanos(quietSeconds);
    parse();
    for (int quiet = 0; quiet < quietSeconds; ) {
      assertThat(deadlineNanos - System.nanoTime()).as("time to fall quiet").isPositive();
      long before = syncs + files;
      SECONDS.sleep(1);
      parse();
      quiet = syncs + files == before ? quiet + 1 : 0;
    }
    return take();
  }

  /** The counts since they were last taken. */
  Counts take() throws IOException {
    parse();
    Counts counts = new Counts(syncs, nodeSyncs, files, nodeFiles);
    syncs = 0;
    nodeSyncs = 0;
    files = 0;
    nodeFiles = 0;
    return counts;
  }

  private void parse() throws IOException {
    try (InputStream in = Files.newInputStream(output)) {
      in.skipNBytes(parsedBytes);
      String text = new String(in.readAllBytes(), ISO_8859_1);
      String whole = text.substring(0, text.lastIndexOf('\n') + 1);
      parsedBytes += whole.length();
      whole.lines().forEach(this::count);
    }
  }

  private void count(String line) {
    Matcher call = CALL.matcher(line);
    assertThat(call.matches()).as("a whole call in strace's line %s", line).isTrue();
    String name = call.group(1);
    String arguments = call.group(2);
    if (SYNCS.contains(name)) {
      syncs++;
      nodeSyncs += arguments.contains("<" + nodes) ? 1 : 0;
    } else if (name.startsWith("unlink")) {
      existing.remove(paths(arguments).get(0));
    } else if (name.startsWith("rename")) {
      List<Path> paths = paths(arguments);
      existing.remove(paths.get(0));
      existing.add(paths.get(1));
    } else {
      opened(Path.of(call.group(3)), name.equals("creat") ? "O_CREAT" : arguments);
    }
  }

  private void opened(Path file, String flags) {
    if (flags.contains("O_SYNC") || flags.contains("O_DSYNC")) {
      // Writes are not traced. The store's own small files, such as a key, take one each.
      assertThat(file.startsWith(nodes)).as("uncounted synchronous writes to %s", file).isFalse();
      syncs++;
    }
    boolean made = flags.contains("O_CREAT") && (existing.add(file) || flags.contains("O_EXCL"));
    if (made || flags.contains("O_TMPFILE")) {
      files++;
      nodeFiles += file.startsWith(nodes) ? 1 : 0;
    }
  }

  private List<Path> paths(String arguments) {
    return PATH.matcher(arguments)
        .results()
        .map(
            path ->
                (path.group(1) == null ? directory : Path.of(path.group(1)))
                    .resolve(path.group(2))
                    .normalize())
        .toList();
  }
}
