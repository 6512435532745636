package io.coreraid.process;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Launcher;
import io.coreraid.testing.MiniCluster;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The README's example in a program of its own, with just what Maven gives a project that depends
 * on us.
 */
class LibraryTest {
  @TempDir Path directory;

  private static List<String> classPathOf(String module) throws IOException {
    Path target = Path.of("..", module, "target").toAbsolutePath();
    return Stream.concat(
            Stream.of(target.resolve("classes").toString()),
            Stream.of(Files.readString(target.resolve("runtime.classpath")).split(":")))
        .toList();
  }

  private Launcher.Outcome run(String program, List<String> classPath) throws Exception {
    Files.writeString(directory.resolve("Hello.java"), program);
    Launcher launcher = new Launcher(directory);
    return launcher.run(
        launcher
            .builder()
            .command(
                System.getProperty("java.home") + "/bin/java",
                "-cp",
                String.join(":", classPath),
                "Hello.java"));
  }

  private static String example() throws IOException {
    return Files.readString(Path.of("../README.md")).split("```java\n", -1)[1].split("```", -1)[0];
  }

  @ParameterizedTest
  @ValueSource(strings = {"object-store", "raidnode"})
  void theExampleRunsAndNoLibraryComplains(String module) throws Exception {
    Launcher.Outcome outcome = run(example(), classPathOf(module));
    assertThat(outcome.out()).as(outcome.err()).isEqualTo("hello there\n");
    assertThat(outcome.err()).contains("share one device").doesNotContain("SLF4J");
  }

  @Test
  void theStoreBringsOnlyWhatItUses() throws IOException {
    assertThat(
            classPathOf("object-store").stream()
                .skip(1)
                .map(jar -> Path.of(jar).getFileName().toString().replaceFirst("-\\d.*", "")))
        .containsExactlyInAnyOrder(
            "core-codec",
            "block-store",
            "update-manager",
            "kcp-fec",
            "sqlite-jdbc",
            "bcprov-jdk18on",
            "jspecify");
  }

  @Test
  void aStoreOnHdfsNamesTheArtifactThatItLacks() throws Exception {
    MiniCluster.get().newStore(directory.resolve("data"), 64 << 10, false, warning -> {});
    Launcher.Outcome outcome =
        run(
            "class Hello { public static void main(String[] args) throws Exception {"
                + " io.coreraid.store.Store.open(java.nio.file.Path.of(\"data\")); } }",
            classPathOf("object-store"));
    assertThat(outcome.err())
        .contains("StoreException$Refused", "add io.coreraid:hdfs-nodes to the class path");
  }
}
