package io.coreraid.cli.internal.console;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.files.TextFile;
import java.io.Console;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Reads a passphrase from a file, or else from the terminal. */
public final class Passphrases {
  private Passphrases() {}

  /**
   * A file's line breaks are read alike, whichever system wrote them.
   *
   * @param isNew whether one that is typed must be typed twice
   * @param option what to suggest if there is neither a file nor a terminal
   */
  @SuppressWarnings("SystemConsoleNull") // It can be null on JDK 17, and again from 25.
  public static String read(@Nullable Path file, boolean isNew, String option) throws IOException {
    if (file != null) {
      String text = TextFile.text(file).replace("\r\n", "\n");
      if (text.indexOf('\uFFFD') >= 0) {
        throw new StoreException.Invalid(
            file + " is not text in UTF-8 or UTF-16; save it as UTF-8");
      }
      return text;
    }
    Console console = System.console();
    if (console == null) {
      throw new StoreException.Refused(
          "an encrypted store needs a passphrase, and there is no terminal to ask; give " + option);
    }
    String typed = ask(console, isNew ? "New passphrase: " : "Passphrase: ");
    if (isNew && !typed.equals(ask(console, "The same again: "))) {
      throw new StoreException.Invalid("the two passphrases differ");
    }
    return typed;
  }

  private static String ask(Console console, String prompt) throws StoreException {
    char[] typed = console.readPassword("%s", prompt);
    if (typed == null) {
      throw new StoreException.Refused("no passphrase was given");
    }
    return new String(typed);
  }
}
