package io.coreraid.process;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.testing.Launcher;
import io.coreraid.testing.Programs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The archive, unpacked read-only under a path with a space, in the hands of an ordinary user. */
@Timeout(300)
class ReleaseTest {
  @TempDir static Path root;
  private static Path release;
  private Path home;

  @BeforeAll
  static void unpack() throws Exception {
    release = Launcher.unpackRelease(root.resolve("the release"));
    Files.setPosixFilePermissions(root, PosixFilePermissions.fromString("rwxr-xr-x"));
  }

  @BeforeEach
  void makeHome(TestInfo test) throws IOException {
    Programs.require("bash", "bash", test);
    home = Files.createTempDirectory(root, "my home");
    if (isRoot()) {
      Programs.require("setpriv", "util-linux", test);
      Files.setAttribute(home, "unix:uid", 65534);
    }
  }

  private static boolean isRoot() {
    return System.getProperty("user.name").equals("root");
  }

  /** Runs a script that must succeed, with the release on its path and as $0. */
  private Launcher.Outcome shell(String script) throws Exception {
    List<String> command =
        new ArrayList<>(
            isRoot()
                ? List.of("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
                : List.of());
    command.addAll(List.of("bash", "-ec", script, release.toString()));
    Launcher launcher =
        new Launcher(
            home,
            Map.of(
                "HOME",
                home.toString(),
                "PATH",
                release
                    + "/bin:"
                    + System.getProperty("java.home")
                    + "/bin:"
                    + System.getenv("PATH")));
    ProcessBuilder builder = launcher.builder().command(command);
    builder.environment().remove("XDG_CACHE_HOME");
    Launcher.Outcome outcome = launcher.run(builder);
    assertThat(outcome.exitCode()).as(outcome.out() + outcome.err()).isZero();
    return outcome;
  }

  @Test
  void runsTheDemoAndThenStartsFromItsCache() throws Exception {
    assertThat(shell("coreraid demo").out()).contains("all bytes match");
    assertThat(shell("coreraid init; CORERAID_OPTS=-Xlog:class+load coreraid ls").out())
        .contains("source: shared objects file (top)");
    shell("test $(ls .cache/coreraid/* | wc -l) = 2");
  }

  @Test
  void aCacheThatIsDamagedOrCannotBeMadeChangesNoOutput() throws Exception {
    shell(
        "echo content > a; coreraid encode a; chmod u+w .cache/coreraid/*/*; truncate -s 5000"
            + " .cache/coreraid/*/*.jsa");

    assertThat(shell("coreraid cat a")).isEqualTo(new Launcher.Outcome(0, "content\n", ""));
    assertThat(shell("HOME=$0 coreraid cat a; env -u HOME coreraid cat a"))
        .isEqualTo(new Launcher.Outcome(0, "content\ncontent\n", ""));
  }

  @Test
  void completesCommandsAndOptions() throws Exception {
    String script =
        "set +e; . \"$0/completion/coreraid.bash\"; COMP_WORDS=(%s); COMP_LINE=${COMP_WORDS[*]};"
            + " COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _complete_coreraid; echo ${COMPREPLY[*]}";

    assertThat(shell(script.formatted("coreraid repa")).out()).isEqualTo("repair\n");
    assertThat(shell(script.formatted("coreraid update --off")).out()).isEqualTo("--offset\n");
  }

  @Test
  void theReadmesJavaExampleRuns() throws Exception {
    Files.writeString(
        home.resolve("Hello.java"),
        Files.readString(release.resolve("README.md"))
            .split("```java\n", -1)[1]
            .split("```", -1)[0]);

    assertThat(shell("javac -cp \"$0/lib/*\" Hello.java; java -cp \"$0/lib/*:.\" Hello").out())
        .isEqualTo("hello there\n");
  }

  @Test
  void hasTheHadoopJarsTheSamplesAndEveryPageThatIsLinked() throws IOException {
    assertThat(
            Stream.of(
                    "hadoop/coreraid-hadoop-fs.jar",
                    "hadoop/coreraid-datanode-plugin.jar",
                    "config/coreraid.conf",
                    "config/raid.xml",
                    "LICENSE")
                .map(release::resolve))
        .allMatch(Files::isRegularFile);
    try (Stream<Path> files = Files.walk(release)) {
      for (Path page : files.filter(file -> file.toString().endsWith(".md")).toList()) {
        Matcher link =
            Pattern.compile("]\\(([^):#]*)(?:#([^)]*))?\\)").matcher(Files.readString(page));
        while (link.find()) {
          Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
          assertThat(target).as("in %s", page).exists();
          if (link.group(2) != null) {
            assertThat(anchors(target)).as("in %s", page).contains(link.group(2));
          }
        }
      }
    }
  }

  private static List<String> anchors(Path page) throws IOException {
    return Files.readAllLines(page).stream()
        .filter(line -> line.startsWith("#"))
        .map(
            line ->
                line.toLowerCase(Locale.ROOT).replaceAll("[^\\w -]", "").strip().replace(' ', '-'))
        .toList();
  }
}
