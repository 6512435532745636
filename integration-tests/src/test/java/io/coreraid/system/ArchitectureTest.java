package io.coreraid.system;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses SOURCE =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("io.coreraid");

  @Test
  void eachLayerDependsOnlyOnThoseBeforeIt() {
    List<String> layers =
        Stream.of(
                "codec",
                "error",
                "function",
                "blocks",
                "plugin",
                "update",
                "store",
                "service",
                "hadoop",
                "cli")
            .map(name -> "io.coreraid." + name + "..")
            .toList();
    for (int i = 0; i < layers.size() - 1; i++) {
      noClasses()
          .that()
          .resideInAPackage(layers.get(i))
          .should()
          .dependOnClassesThat()
          .resideInAnyPackage(layers.subList(i + 1, layers.size()).toArray(String[]::new))
          .check(SOURCE);
    }
  }

  @Test
  void packagesHaveNoCycles() {
    slices().matching("io.coreraid.(**)").should().beFreeOfCycles().check(SOURCE);
  }

  @Test
  void theCodecDoesNoIo() {
    noClasses()
        .that()
        .resideInAPackage("io.coreraid.codec..")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("java.io..", "java.nio.file..", "java.nio.channels..", "java.net..")
        .check(SOURCE);
  }

  @Test
  void theSupportedApiIsWhatTheDocsName() {
    classes()
        .that()
        .arePublic()
        .and()
        .areTopLevelClasses()
        .and()
        .resideOutsideOfPackage("..internal..")
        .should()
        .haveNameMatching(
            ".*\\.(CoreCodec|Shape|Cell|Store|ObjectInfo|Attributes|Versions|Reservations|StoreException|Main|ObjectFunction|CoreRaidPlugin|CoreRaidFileSystem|RaidFileSystem)")
        .check(SOURCE);
  }
}
