package io.coreraid.benchmark;

import java.io.IOException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;

/** What a running service writes, and how large its nodes are, from the first sample on. */
final class DiskUsage implements Load.Sampler {
  /** The sum of the lengths of files: those in each node's {@code log/}, and all. */
  record Sizes(long logBytes, long allBytes) {}

  /**
   * The counters of {@code /proc/PID/io}, which cover all of a process's files.
   *
   * @param storageBytes the pages that it dirtied or wrote directly, less those that it deleted
   *     before they were written. The file system's own journal is left out.
   * @param callBytes what it passed to write calls, on sockets too
   */
  record Written(long storageBytes, long callBytes) {
    static Written by(List<Process> processes) throws IOException {
      long storageBytes = 0;
      long callBytes = 0;
      for (Process process : processes) {
        for (String line : Files.readAllLines(Path.of("/proc/" + process.pid() + "/io"))) {
          String[] field = line.split(": ");
          switch (field[0]) {
            case "write_bytes" -> storageBytes += Long.parseLong(field[1]);
            case "cancelled_write_bytes" -> storageBytes -= Long.parseLong(field[1]);
            case "wchar" -> callBytes += Long.parseLong(field[1]);
            default -> {}
          }
        }
      }
      return new Written(storageBytes, callBytes);
    }

    Written minus(Written earlier) {
      return new Written(storageBytes - earlier.storageBytes, callBytes - earlier.callBytes);
    }
  }

  private final Process service;
  private final Path nodes;
  private Written first;
  private Written last;
  private Sizes largest = new Sizes(0, 0);
  private Sizes latest;

  /** Each directory in {@code nodes} is a node. */
  DiskUsage(Process service, Path nodes) {
    this.service = service;
    this.nodes = nodes;
  }

  @Override
  public void sample() throws IOException {
    last = Written.by(List.of(service));
    if (first == null) {
      first = last;
    }
    latest = sizes();
    largest =
        new Sizes(
            Math.max(largest.logBytes, latest.logBytes),
            Math.max(largest.allBytes, latest.allBytes));
  }

  Written written() {
    return last.minus(first);
  }

  Sizes largest() {
    return largest;
  }

  Sizes latest() {
    return latest;
  }

  private Sizes sizes() throws IOException {
    long[] logBytes = {0};
    long[] allBytes = {0};
    int depth = nodes.getNameCount() + 1;
    Files.walkFileTree(
        nodes,
        new SimpleFileVisitor<>() {
          @Override
          public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) {
            allBytes[0] += attributes.size();
            if (file.getNameCount() > depth && file.getName(depth).toString().equals("log")) {
              logBytes[0] += attributes.size();
            }
            return FileVisitResult.CONTINUE;
          }

          @Override
          public FileVisitResult visitFileFailed(Path file, IOException e) throws IOException {
            // The service deletes files meanwhile.
            if (e instanceof NoSuchFileException) {
              return FileVisitResult.CONTINUE;
            }
            throw e;
          }
        });
    return new Sizes(logBytes[0], allBytes[0]);
  }
}
