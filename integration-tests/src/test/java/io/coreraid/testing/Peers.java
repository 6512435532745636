package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;

/**
 * Runs other programs with one of our shaded jars, on the class paths that {@code -Pclusters} makes
 * in peers/.
 */
public final class Peers {
  private Peers() {}

  public static String classPath(String peer, String module) throws IOException {
    return Files.readString(Path.of("../peers", peer, "target/classpath")) + ":" + jar(module);
  }

  public static Path jar(String module) {
    return Path.of("..", module, "target", "coreraid-" + module + ".jar")
        .toAbsolutePath()
        .normalize();
  }

  /** A JVM that works in a directory, and finds Hadoop's settings there. */
  public static ProcessBuilder java(Path directory, String classPath, String... arguments)
      throws IOException {
    Files.writeString(
        directory.resolve("log4j.properties"),
        """
        log4j.rootLogger=WARN,err
        log4j.logger.org.apache.hadoop.mapreduce.Job=INFO
        log4j.appender.err=org.apache.log4j.ConsoleAppender
        log4j.appender.err.target=System.err
        log4j.appender.err.layout=org.apache.log4j.SimpleLayout
        """);
    List<String> command =
        new ArrayList<>(
            List.of(
                System.getProperty("java.home") + "/bin/java",
                "-Xmx1g",
                "-cp",
                directory + ":" + classPath));
    command.addAll(List.of(arguments));
    return new ProcessBuilder(command).directory(directory.toFile());
  }

  /** Writes core-site.xml. */
  public static void configure(Path directory, Map<String, String> settings) throws IOException {
    Configuration conf = new Configuration(false);
    settings.forEach(conf::set);
    try (OutputStream out =
        Files.newOutputStream(Files.createDirectories(directory).resolve("core-site.xml"))) {
      conf.writeXml(out);
    }
  }

  /** Runs a program that must succeed. */
  public static Launcher.Outcome ok(ProcessBuilder program) throws Exception {
    Launcher.Outcome outcome = new Launcher(program.directory().toPath()).run(program);
    assertThat(outcome.exitCode()).as(outcome.out() + outcome.err()).isZero();
    return outcome;
  }
}
