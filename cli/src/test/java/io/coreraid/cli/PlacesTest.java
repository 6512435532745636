package io.coreraid.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.client.internal.remote.RemoteBackend;
import io.coreraid.service.internal.server.Service;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PlacesTest {
  @TempDir Path directory;

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void placesAreImportedAndFoundWithOrWithoutAService(boolean served) throws IOException {
    Shell shell = new Shell(directory);
    shell.ok("init --code 3,2,1");
    for (String name : List.of("a", "b", "c")) {
      shell.file(name, 10);
    }
    Files.writeString(
        directory.resolve("map"),
        "<osm><node id='1' lat='-1' lon='-70'/><node id='2' lat='-1.1' lon='-70'/><way><nd"
            + " ref='1'/><nd ref='2'/><tag k='highway' v='path'/></way></osm>");
    Files.writeString(
        directory.resolve("rows"),
        "name;location:point;kind;keywords\na;-1.01,-70.01;1;Café\nb;-1.02,-70;2;café, vegan\n",
        ISO_8859_1);
    Files.writeString(directory.resolve("bad"), "name,kind\nc,9\nd,9\n");
    shell.ok("encode ~/a ~/b ~/c ~/map");
    try (Service service = served ? shell.serve() : null) {
      assertThat(service != null).isEqualTo(shell.backend() instanceof RemoteBackend);
      shell.ok("attr import ~/rows --dry-run");
      assertThat(shell.ok("near -1,-70").err()).contains("nothing found");
      assertThat(shell.ok("attr import ~/rows").err()).contains("windows-1252");
      assertThat(shell.run("attr import ~/bad").err()).contains("row 3", "nothing was changed");
      assertThat(shell.ok("attr extract").out()).startsWith("changed 0 of 4 objects");
      assertThat(
              shell.pipe("name,when\nc,1/3/2026".getBytes(ISO_8859_1), "attr", "import", "-").err())
          .contains("row 2: '1/3/2026' is kept as text");
      shell.ok("attr set c location:point=-1.03,-70 kind=2");

      assertThat(shell.ok("near -1,-70 --json --within 2.5km").names("objects"))
          .containsExactly("a", "b");
      assertThat(shell.ok("near --limit 1 -1,-70 --where kind=2").out())
          .isEqualTo("  2223.9 m  b\n");
      assertThat(shell.ok("near -1,-70 --prefix c --json").names("objects")).containsExactly("c");
      assertThat(
              shell.ok("near -1,-70 --keywords CAFÉ,vegan --keyword-worth 1mi --roads map").out())
          .isEqualTo("  2223.9 m  2 matched  b\n  1112.0 m  1 matched  a\n");
      assertThat(shell.ok("near -1.02,-70 --limit 1 --geojson").out())
          .isEqualTo(
              "{'type':'FeatureCollection','features':[{'type':'Feature','geometry':{'type':'Point','coordinates':[-70.0,-1.02]},'properties':{'name':'b','meters':0.0}}]}\n"
                  .replace('\'', '"'));
      assertThat(shell.ok("locate --type kind=1 --type kind=2 --weight 3").out())
          .startsWith("-1.0200000,-70.0000000  cost 1572.4");
      assertThat(shell.ok("locate --type kind=1 --weight 3 --type kind=2").out())
          .startsWith("-1.0100000,-70.0100000");
      assertThat(
              shell
                  .ok("locate --type kind=1 --type kind=2 --geojson")
                  .json()
                  .getAsJsonArray("features"))
          .hasSize(3);
      assertMisuseIsRefused(shell);
    }
  }

  private static void assertMisuseIsRefused(Shell shell) {
    for (String bad :
        List.of(
            "near 95,0",
            "near 1,1 --within far",
            "near 1,1 --limit 0",
            "near 1,1 --all-keywords",
            "near 1,1 --limt 3",
            "locate",
            "locate --type kind=1 --weight NaN",
            "locate --type kind=1 --weight -1")) {
      assertThat(shell.run(bad).exitCode()).as(bad).isEqualTo(2);
    }
  }

  @Test
  void aLiteralMeansTheSameWhenSetAndInAQueryAndANameIsFound() throws IOException {
    Shell shell = new Shell(directory);
    shell.ok("init --code 3,2,1");
    shell.file("big.tar", 1);
    shell.file("2026-03-01", 1);
    shell.ok("encode ~/big.tar ~/2026-03-01");
    for (String literal : List.of("1e6", "4MiB", ".5", "-2.50", "0042", "+358", "2026-03-01")) {
      shell.ok("attr set big.tar x=" + literal);
      assertThat(shell.ok("find --json --where x=" + literal).names("objects"))
          .as(literal)
          .containsExactly("big.tar");
    }
    shell.ok("attr set big.tar big=1e6 sz=4MiB code=0042");
    assertThat(shell.ok("attr get big.tar").out().replaceAll(" +", " "))
        .contains("big integer 1000000", "sz integer 4194304", "code text 0042");

    assertThat(shell.ok("find --json --where name='big.tar'").names("objects"))
        .containsExactly("big.tar");
    assertThat(shell.ok("find --json --where name='2026-03-01'").names("objects"))
        .containsExactly("2026-03-01");
    assertThat(shell.ok("find --json --where name>'a'").names("objects"))
        .containsExactly("big.tar");
    assertThat(shell.ok("find --json --where name='big.tar' --after big.tar").names("objects"))
        .isEmpty();
    shell.ok("attr set big.tar name=Archive");
    assertThat(shell.ok("find --json --where name='Archive'").names("objects"))
        .containsExactly("big.tar");
    assertThat(shell.ok("find --json --where name='big.tar'").names("objects"))
        .containsExactly("big.tar");
    assertThat(shell.ok("find --json --where name!='Archive'").names("objects"))
        .containsExactly("2026-03-01");
  }
}
