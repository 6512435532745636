<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>io.coreraid</groupId>
  <artifactId>peers</artifactId>
  <version>0.1.0</version>
  <packaging>pom</packaging>
  <description>
    Class paths of other programs, which the tests of -Pclusters run in processes of their own. Each
    is written to target/classpath. They inherit nothing from the project, so its versions stay out.
  </description>
  <modules>
    <module>hadoop-3.3</module>
    <module>hadoop-3.4</module>
    <module>mapreduce</module>
    <module>spark</module>
  </modules>
  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.11.0</version>
        <executions>
          <execution>
            <phase>compile</phase>
            <goals>
              <goal>build-classpath</goal>
            </goals>
            <configuration>
              <outputFile>${project.build.directory}/classpath</outputFile>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
