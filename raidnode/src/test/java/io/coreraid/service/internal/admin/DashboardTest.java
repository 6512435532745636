package io.coreraid.service.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.testing.Browsers;
import io.coreraid.testing.InMemoryTemp;
import io.coreraid.testing.Noise;
import io.coreraid.testing.Served;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.io.TempDir;
import org.openqa.selenium.By;
import org.openqa.selenium.OutputType;
import org.openqa.selenium.chrome.ChromeDriver;

/** The dashboard in headless Chromium. It leaves a screenshot in target/dashboard.png. */
@Tag("slow")
class DashboardTest {
  private static final String HOSTILE = "<img src=x onerror=\"document.title='owned'\"> & <b>.txt";

  @TempDir(factory = InMemoryTemp.class)
  Path directory;

  private ChromeDriver browser;

  @BeforeEach
  void openBrowser(TestInfo test) {
    browser = Browsers.open(test);
  }

  @AfterEach
  void closeBrowser() {
    if (browser != null) {
      browser.quit();
    }
  }

  private List<String> texts(String selector) {
    return ((List<?>)
            browser.executeScript(
                "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)",
                selector))
        .stream().map(String::valueOf).toList();
  }

  private void click(String selector, String text) {
    Served.eventually()
        .ignoreExceptions()
        .until(
            () -> {
              browser
                  .findElements(By.cssSelector(selector))
                  .get(texts(selector).indexOf(text))
                  .click();
              return true;
            });
  }

  private void awaitText(String selector, String... expected) {
    Served.eventually().untilAsserted(() -> assertThat(texts(selector)).contains(expected));
  }

  @Test
  void showsDamageItsRepairAndObjectsAsText() throws Exception {
    try (Served served = Served.in(directory, "check-interval = 100ms")) {
      served.put("backups/home.tar", Noise.bytes(1, 4 * 18 * 65_536));
      served.put("backups/mail.tar", Noise.bytes(2, 600_000));
      served.put("backups/2026/notes.txt", Noise.bytes(3, 9000));
      served.put("odd/" + HOSTILE, new byte[5]);
      served.caller.job("scrub", "");
      served
          .caller
          .send(
              "POST /_coreraid/v1/bookings/add",
              "{\"kind\":\"space\",\"amount\":1048576,\"seconds\":3600}".getBytes(UTF_8))
          .ok();
      AccessKey key = served.keys.create(true);
      browser.get(
          served.caller.url().replace("//", "//" + key.accessKey() + ":" + key.secretKey() + "@")
              + "/_coreraid/");
      awaitText("#health, #tolerated, #count, #online", "healthy", "4", "9 of 9 nodes online");
      awaitText("#jobs td", "scrub (asked for)", "done");
      awaitText("#bookings td", "1.0 MiB for bucket default");

      click("#objects button", "default/");
      click("#objects button", "odd/");
      click("#objects button", HOSTILE);
      awaitText("#groups-title", "Groups of odd/" + HOSTILE);
      assertThat(browser.getTitle()).isEqualTo("coreraid");
      assertThat(texts("main img, #objects b, #groups-title b")).isEmpty();
      click("#trail button", "default/");
      click("#objects button", "backups/");

      Files.move(served.rig.path(4), directory.resolve("away"));
      click("nav button", "Damaged");
      awaitText("#health, #tolerated, #nodes td", "degraded", "3", "offline");
      awaitText("figcaption", "Group 0: 4 lost, repair reads 12");
      assertThat(texts("figure:first-child .lost")).containsExactly("4", "4", "4", "4");
      assertThat(texts("figure:first-child .helper")).hasSize(12).doesNotContain("4");
      Served.eventually()
          .until(
              () ->
                  served.get("backups/home.tar").length > 0
                      && texts("#clients-rate").get(0).contains("MiB/s"));
      Files.write(Path.of("target/dashboard.png"), browser.getScreenshotAs(OutputType.BYTES));

      Files.move(directory.resolve("away"), served.rig.path(4));
      awaitText("#health", "healthy");
      assertThat(browser.manage().logs().get("browser").getAll()).isEmpty();
      assertThat(
              (List<?>)
                  browser.executeScript(
                      "return performance.getEntriesByType('resource').map(e => new"
                          + " URL(e.name).origin)"))
          .isNotEmpty()
          .allMatch(served.caller.url()::equals);
      served.close();
      awaitText("#problem", "Not up to date: the service does not answer");
    }
  }
}
