package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PassphraseTest {
  @TempDir Path directory;

  @Test
  void aPassphraseWorksHoweverItsFileWasSavedAndCanBeChanged() throws IOException {
    Shell plain = new Shell(directory);
    Shell shell =
        new Shell(
            directory,
            Map.of(
                "CORERAID_STORE",
                directory + "/store",
                "CORERAID_PASSPHRASE_FILE",
                directory + "/old"));
    byte[] bytes = shell.file("f", 9000);
    Files.writeString(directory.resolve("empty"), "\n");
    Files.writeString(directory.resolve("old"), "sésame ouvre-toi\n");
    Files.writeString(
        directory.resolve("windows"), "\uFEFFsésame ouvre-toi\r\n", StandardCharsets.UTF_16LE);
    Files.writeString(directory.resolve("latin"), "sésame ouvre-toi\n", ISO_8859_1);
    Files.writeString(directory.resolve("new"), "other");
    assertThat(plain.run("init --encrypt").err()).contains("--passphrase-file");
    assertThat(plain.run("init --encrypt --passphrase-file ~/empty").err()).contains("is empty");
    assertThat(plain.run("init --passphrase-file ~/old").err()).contains("would not be encrypted");
    assertThat(directory.resolve("store")).doesNotExist();

    shell.ok("init --encrypt --code 3,2,1");
    plain.ok("encode ~/f --passphrase-file ~/windows");
    Files.writeString(directory.resolve("spaced"), " sésame ouvre-toi \t\n  \n");
    plain.ok("ls --passphrase-file ~/spaced");
    assertThat(plain.run("ls --passphrase-file ~/empty").err()).contains("is empty");
    assertThat(plain.run("ls --passphrase-file ~/latin").err()).contains("save it as UTF-8");
    shell.ok("passphrase --new-passphrase-file ~/new");

    Shell.Outcome wrong = shell.run("cat f");
    assertThat(wrong.exitCode()).isOne();
    assertThat(wrong.err()).isEqualTo("coreraid: the passphrase is wrong\n");
    assertThat(shell.ok("cat f --passphrase-file ~/new").bytes()).isEqualTo(bytes);
  }
}
