package io.coreraid.testing;

import static org.junit.jupiter.api.Assumptions.abort;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.TestInfo;

/** The programs that some tests need beside the JDK and Maven. */
public final class Programs {
  private Programs() {}

  /**
   * Finds a program where the system property of its name says, or else on the {@code PATH}. If it
   * is not there, the calling test is skipped with a notice; or fails, if the variable {@code CI}
   * is true.
   *
   * @param debianPackage what to install to have it
   */
  public static Path require(String name, String debianPackage, TestInfo test) {
    String given = System.getProperty(name, name);
    Optional<Path> found =
        Stream.of(Objects.toString(System.getenv("PATH"), "").split(":"))
            .map(directory -> Path.of(directory).resolve(given))
            .filter(Files::isExecutable)
            .findFirst();
    if (found.isPresent()) {
      return found.get().toAbsolutePath();
    }
    String notice =
        test.getTestClass().orElseThrow().getSimpleName()
            + "."
            + test.getDisplayName()
            + " needs "
            + given
            + "; install the package "
            + debianPackage;
    if (Boolean.parseBoolean(System.getenv("CI"))) {
      throw new AssertionError(notice);
    }
    System.err.println("SKIPPED: " + notice);
    return abort(notice);
  }
}
