<?xml version="1.0" encoding="UTF-8"?>
<!-- Not *.toml: on a desktop where nothing else claims that type, EpiSuite would open every TOML file. -->
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-episuite">
    <comment>EpiSuite scenario</comment>
    <comment xml:lang="pt">Cenário do EpiSuite</comment>
    <sub-class-of type="text/plain"/>
    <icon name="episuite"/>
    <glob pattern="*.episuite"/>
  </mime-type>
</mime-info>
