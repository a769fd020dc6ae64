; Installs for one user, with no administrator. build_windows.py defines
; VERSION, NUMBERS, PROGRAM (the folder), SIZE_KB, ICON, REMOVALS (a line for each installed file), OUT and perhaps FAST.

Target amd64-unicode
ManifestDPIAware true
RequestExecutionLevel user
!ifdef FAST
  SetCompressor zlib
!else
  SetCompressor /SOLID lzma
  SetCompressorDictSize 32
!endif

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh

!define UNINSTALL "Software\Microsoft\Windows\CurrentVersion\Uninstall\EpiSuite"
!define CLASSES "Software\Classes"
!define SCENARIO "EpiSuite.Scenario"
!define WINDOW "$INSTDIR\episuitew.exe"
!define CHECK_EN "Check EpiSuite"
!define CHECK_PT "Verificar o EpiSuite"

Name "EpiSuite"
OutFile "${OUT}"
InstallDir "$LOCALAPPDATA\Programs\EpiSuite"
InstallDirRegKey HKCU "${UNINSTALL}" "InstallLocation"
BrandingText "EpiSuite ${VERSION}"
VIProductVersion "${NUMBERS}"
VIAddVersionKey /LANG=0 "ProductName" "EpiSuite"
VIAddVersionKey /LANG=0 "FileDescription" "EpiSuite"
VIAddVersionKey /LANG=0 "FileVersion" "${VERSION}"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEFINISHPAGE_BITMAP "side.bmp"
!define MUI_WELCOMEPAGE_TEXT "$(Welcome)"
!define MUI_FINISHPAGE_TEXT "$(Finished)"
!define MUI_FINISHPAGE_TEXT_LARGE
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!define MUI_FINISHPAGE_NOREBOOTSUPPORT
!define MUI_FINISHPAGE_LINK "$(Notices)"
!define MUI_FINISHPAGE_LINK_LOCATION "$INSTDIR\NOTICES.txt"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!define MUI_UNCONFIRMPAGE_TEXT_TOP "$(FilesKept)"
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES

; Windows' own language chooses; the first is for all the others.
!insertmacro MUI_LANGUAGE "English"
!insertmacro MUI_LANGUAGE "PortugueseBR"

!macro Text NAME ENGLISH PORTUGUESE
  LangString ${NAME} ${LANG_ENGLISH} "${ENGLISH}"
  LangString ${NAME} ${LANG_PORTUGUESEBR} "${PORTUGUESE}"
!macroend
!insertmacro Text Welcome \
  "EpiSuite models epidemics: describe an outbreak, watch it unfold and compare measures.$\n$\nIt is installed only for you, and needs neither an administrator nor the internet." \
  "O EpiSuite modela epidemias: descreva um surto, acompanhe sua evolução e compare medidas.$\n$\nEle é instalado só para você e não precisa de administrador nem de internet."
!insertmacro Text Finished \
  "EpiSuite is in the Start menu and on the desktop.$\n$\nThe first time it opens, it takes a few minutes to prepare its engines in the background." \
  "O EpiSuite está no menu Iniciar e na área de trabalho.$\n$\nNa primeira vez, ele leva alguns minutos preparando os métodos de cálculo em segundo plano."
!insertmacro Text Notices "Licence notices" "Avisos de licença"
!insertmacro Text FilesKept \
  "EpiSuite will be removed. Your scenarios, results and settings will be kept." \
  "O EpiSuite será removido. Seus cenários, resultados e preferências serão mantidos."
!insertmacro Text Running \
  "EpiSuite is open. Save your work, close it, and try again." \
  "O EpiSuite está aberto. Salve seu trabalho, feche-o e tente de novo."
!insertmacro Text OldWindows \
  "EpiSuite needs Windows 10 (version 1809) or later." \
  "O EpiSuite precisa do Windows 10 (versão 1809) ou mais recente."
!insertmacro Text Foreign \
  "That folder holds another program. Choose a different one." \
  "Essa pasta contém outro programa. Escolha outra."
!insertmacro Text Scenario "EpiSuite scenario" "Cenário do EpiSuite"
!insertmacro Text Purpose "Simulate outbreaks and compare measures" "Simule surtos e compare medidas"
!insertmacro Text Check "${CHECK_EN}" "${CHECK_PT}"

; A library in use cannot be opened for writing.
!macro WaitUntilClosed FOLDER
  ${DoWhile} ${FileExists} "${FOLDER}\python3.dll"
    ClearErrors
    FileOpen $1 "${FOLDER}\python3.dll" a
    ${IfNot} ${Errors}
      FileClose $1
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$(Running)" /SD IDCANCEL IDCANCEL`
      SetErrorLevel 2
      Quit
    ${EndIf}
  ${Loop}
!macroend

!macro AssociationsChanged
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Function .onInit
  ${IfNot} ${AtLeastBuild} 17763
    MessageBox MB_OK|MB_ICONSTOP "$(OldWindows)" /SD IDOK
    Abort
  ${EndIf}
FunctionEnd

Section
  ReadRegStr $0 HKCU "${UNINSTALL}" "InstallLocation"
  ${If} $INSTDIR != $0
  ${AndIfNot} ${FileExists} "${WINDOW}"
    ${If} ${FileExists} "$INSTDIR\python.exe"
    ${OrIf} ${FileExists} "$INSTDIR\uninstall.exe"
      MessageBox MB_OK|MB_ICONSTOP "$(Foreign)" /SD IDOK
      Abort
    ${EndIf}
  ${EndIf}

  ; An earlier version goes first, so that none of its modules is left among the new ones.
  ${If} $0 != ""
  ${AndIf} ${FileExists} "$0\uninstall.exe"
    !insertmacro WaitUntilClosed $0
    ExecWait '"$0\uninstall.exe" /S _?=$0'
    Delete "$0\uninstall.exe"
    RMDir $0
  ${EndIf}

  ; The uninstaller comes first, so that an interrupted installation can be removed too.
  SetOutPath $INSTDIR
  WriteUninstaller "$INSTDIR\uninstall.exe"
  WriteRegStr HKCU "${UNINSTALL}" "DisplayName" "EpiSuite"
  WriteRegStr HKCU "${UNINSTALL}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL}" "DisplayIcon" "${WINDOW}"
  WriteRegStr HKCU "${UNINSTALL}" "InstallLocation" $INSTDIR
  WriteRegStr HKCU "${UNINSTALL}" "UninstallString" '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${UNINSTALL}" "QuietUninstallString" '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${UNINSTALL}" "EstimatedSize" ${SIZE_KB}
  WriteRegDWORD HKCU "${UNINSTALL}" "NoModify" 1
  WriteRegDWORD HKCU "${UNINSTALL}" "NoRepair" 1

  SetDetailsPrint textonly
  File /r "${PROGRAM}/*"

  CreateShortcut "$SMPROGRAMS\$(Check).lnk" "$SYSDIR\cmd.exe" "/k .\episuite.exe doctor" "${WINDOW}"
  ; A shortcut starts in the output folder.
  SetOutPath $PROFILE
  CreateShortcut "$SMPROGRAMS\EpiSuite.lnk" "${WINDOW}" "" "" 0 SW_SHOWNORMAL "" "$(Purpose)"
  CreateShortcut "$DESKTOP\EpiSuite.lnk" "${WINDOW}" "" "" 0 SW_SHOWNORMAL "" "$(Purpose)"

  ; Our own extension opens here. For .toml, which is everyone's, EpiSuite is only offered under "Open with".
  WriteRegStr HKCU "${CLASSES}\${SCENARIO}" "" "$(Scenario)"
  WriteRegStr HKCU "${CLASSES}\${SCENARIO}\DefaultIcon" "" "${WINDOW},0"
  WriteRegStr HKCU "${CLASSES}\${SCENARIO}\shell\open\command" "" '"${WINDOW}" "%1"'
  WriteRegStr HKCU "${CLASSES}\.episuite" "" "${SCENARIO}"
  WriteRegStr HKCU "${CLASSES}\.toml\OpenWithProgids" "${SCENARIO}" ""
  !insertmacro AssociationsChanged
SectionEnd

Section Uninstall
  !insertmacro WaitUntilClosed $INSTDIR
  SetOutPath $TEMP
  SetDetailsPrint textonly
  ; Only what was installed is deleted, by name: someone may have saved work in this folder.
  !include "${REMOVALS}"
  Delete "$INSTDIR\uninstall.exe"
  RMDir $INSTDIR
  RMDir /r "$LOCALAPPDATA\episuite\Cache"
  RMDir "$LOCALAPPDATA\episuite"

  Delete "$SMPROGRAMS\EpiSuite.lnk"
  Delete "$SMPROGRAMS\${CHECK_EN}.lnk"
  Delete "$SMPROGRAMS\${CHECK_PT}.lnk"
  Delete "$DESKTOP\EpiSuite.lnk"
  DeleteRegKey HKCU "${CLASSES}\${SCENARIO}"
  DeleteRegKey HKCU "${CLASSES}\.episuite"
  ; The keys of .toml may hold other programs' values, so they stay.
  DeleteRegValue HKCU "${CLASSES}\.toml\OpenWithProgids" "${SCENARIO}"
  DeleteRegKey HKCU "${UNINSTALL}"
  !insertmacro AssociationsChanged
SectionEnd
