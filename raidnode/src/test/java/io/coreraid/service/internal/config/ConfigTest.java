package io.coreraid.service.internal.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.coreraid.error.StoreException;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConfigTest {
  @TempDir Path directory;

  private Config read(byte[] bytes) throws IOException {
    return Config.read(Files.write(directory.resolve("c.conf"), bytes));
  }

  @Test
  void theSampleShowsEveryKeyWithItsDefault() throws IOException {
    String sample =
        Files.readString(Path.of("../config/coreraid.conf")).replaceAll("(?m)^#(?=[a-z])", "");
    Config config = read(sample.getBytes(UTF_8));
    assertThat(Setting.all())
        .allSatisfy(
            setting -> {
              assertThat(sample).contains("\n" + setting.key() + " =");
              assertThat((Object) config.get(setting)).isEqualTo(Config.DEFAULTS.get(setting));
            });
  }

  @ParameterizedTest
  @CsvSource({
    "UTF-8,true",
    "UTF-8,false",
    "UTF-16LE,true",
    "UTF-16BE,true",
    "UTF-16LE,false",
    "windows-1252,false"
  })
  void aFileAsEditorsSaveItReadsTheSame(String charset, boolean mark) throws IOException {
    String text =
        "Max_Requests=7\r\n"
            + "# café\r\n\r\n"
            + "\tbackground-rate = \"1.5 GiB/s\"  # note\r"
            + "TLS = Yes \r\n"
            + "listen = [::1]:80";
    Config config = read(((mark ? "\uFEFF" : "") + text).getBytes(Charset.forName(charset)));
    assertThat(
            List.of(
                config.get(Setting.MAX_REQUESTS),
                config.get(Setting.BACKGROUND_RATE),
                config.get(Setting.TLS),
                config.get(Setting.LISTEN).getHostString()))
        .containsExactly(7, 3L << 29, true, "::1");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "max-reqests = 1 | unknown key 'max-reqests'",
        "max-requests = 0 | max-requests: '0' is not",
        "idle-timeout = 60 | is not a time",
        "tls = maybe | neither true nor false",
        "listen = host:99999 | is not HOST:PORT",
        "background-rate = 5 | under 1KiB/s",
        "background-floor = 1GiB/s | above background-rate",
        "max-connections = 6 | was set already",
        "[service] | expected 'key = value'",
        "tls-key = clé.pem | not UTF-8"
      })
  void aMistakeIsNamedWithItsLine(String line, String cause) {
    assertThatThrownBy(() -> read(("max-connections = 5\r\n\r\n" + line).getBytes(ISO_8859_1)))
        .isInstanceOf(StoreException.Invalid.class)
        .hasMessageContainingAll("c.conf:3: ", cause);
  }
}
